"""What the local retrieval keeps under tmp/: each window's samples, and each day's model."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from nwcd.model.errors import InputError
from nwcd.sounder.regression import Model
from nwcd.sounder.regression_columns import Columns
from nwcd.sounder.regression_skill import Samples, Training
from nwcd.store.bundle import load_bundle, save_bundle
from nwcd.store.layout import stamp

_SAMPLES = "local sSHAI samples"
_MODEL = "local sSHAI model"
_VERSION = 1
_KEPT = timedelta(days=3)


@dataclass(frozen=True)
class WindowSamples:
    time: datetime
    wavenumbers: tuple[float, ...]
    samples: Samples


@dataclass(frozen=True)
class State:
    """One region's and instrument's files, in a folder a day."""

    folder: Path

    def samples_path(self, window: datetime) -> Path:
        return self.folder / f"{window:%Y%m%d}" / f"samples_{stamp(window)}"

    def samples_of(self, day: date) -> list[Path]:
        return sorted(self.folder.glob(f"{day:%Y%m%d}/samples_*Z"))

    def model_path(self, day: date) -> Path:
        return self.folder / f"{day:%Y%m%d}" / "model"

    def forget_old_days(self, today: date) -> None:
        for folder in self.folder.glob("[0-9]" * 8):
            if folder.name < f"{today - _KEPT:%Y%m%d}":
                shutil.rmtree(folder, ignore_errors=True)


def save_samples(path: Path, window: WindowSamples) -> None:
    samples = window.samples
    meta = {"time_s": window.time.timestamp(), "wavenumbers": window.wavenumbers}
    arrays = {
        "lat_deg": samples.lat_deg,
        "lon_deg": samples.lon_deg,
        "spectra_k": samples.spectra_k,
        **samples.forecast.arrays(),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    save_bundle(path, _SAMPLES, _VERSION, meta, arrays, checksum=True)


def load_samples(path: Path) -> WindowSamples:
    """Raises InputError."""
    bundle = load_bundle(path, _SAMPLES, _VERSION)
    try:
        arrays = dict(bundle.arrays)
        own = {name: arrays.pop(name).copy() for name in ("lat_deg", "lon_deg", "spectra_k")}
        # Copies, since a day's mapped files could be more than a process may hold open.
        forecast = Columns(**{name: values.copy() for name, values in arrays.items()})
        return WindowSamples(
            datetime.fromtimestamp(bundle.meta["time_s"], UTC),
            tuple(bundle.meta["wavenumbers"]),
            Samples(**own, forecast=forecast),
        )
    except (KeyError, TypeError) as error:
        raise InputError(path, f"damaged: {error}") from error


def save_training(path: Path, training: Training, fingerprint: str) -> None:
    """A refusal is stored too, so that it is reached and logged once."""
    meta = {"fingerprint": fingerprint, "refusal": training.refusal, "skill": training.skill}
    arrays = vars(training.model) if training.model else {}
    path.parent.mkdir(parents=True, exist_ok=True)
    save_bundle(path, _MODEL, _VERSION, meta, arrays, checksum=True)


def load_training(path: Path, fingerprint: str) -> Training | None:
    """Return None if there is none from the same inputs. Raises InputError."""
    if not path.exists():
        return None
    bundle = load_bundle(path, _MODEL, _VERSION)
    try:
        if bundle.meta["fingerprint"] != fingerprint:
            return None
        model = Model(**bundle.arrays) if bundle.arrays else None
        return Training(model, bundle.meta["refusal"], bundle.meta["skill"])
    except (KeyError, TypeError) as error:
        raise InputError(path, f"damaged: {error}") from error
