"""Finds a day's model, and trains it on the day before's samples if that has not been done."""

from __future__ import annotations

import hashlib
from datetime import date, timedelta

import numpy as np

from nwcd.config.local_sshai import LocalSshaiSettings
from nwcd.io.nwp.ranking import Bracket
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.events.local_sshai import (
    RETRIEVAL_DECLINED,
    RETRIEVAL_STATE_DAMAGED,
    RETRIEVAL_TRAINED,
)
from nwcd.products.local_sshai.atmospheres import Atmospheres
from nwcd.products.local_sshai.state import (
    State,
    WindowSamples,
    load_samples,
    load_training,
    save_training,
)
from nwcd.sounder.regression_columns import Columns
from nwcd.sounder.regression_skill import Samples, Training, train_and_judge

_Lesson = tuple[WindowSamples, list[Bracket]]  # a window's samples, and the analyses for them


def training_for(
    day: date, state: State, atmospheres: Atmospheres, settings: LocalSshaiSettings
) -> tuple[Training, list[Note]]:
    """The stored model is used as long as its samples, analyses and settings are unchanged."""
    notes = []
    lessons = []
    for path in state.samples_of(day - timedelta(days=1)):
        try:
            window = load_samples(path)
        except InputError as error:
            notes.append(RETRIEVAL_STATE_DAMAGED(file=str(path), reason=str(error)))
            continue
        if window.wavenumbers == settings.all_wavenumbers:
            lessons.append((window, atmospheres.analyses(window.time)))
    fingerprint = _fingerprint(lessons, settings)
    path = state.model_path(day)
    try:
        if stored := load_training(path, fingerprint):
            return stored, []
    except InputError as error:
        notes.append(RETRIEVAL_STATE_DAMAGED(file=str(path), reason=str(error)))

    training = _train(lessons, atmospheres, settings)
    save_training(path, training, fingerprint)
    about = {"instrument": state.folder.name, "day": day.isoformat(), **training.skill}
    if training.model:
        notes.append(RETRIEVAL_TRAINED(**about))
    else:
        notes.append(RETRIEVAL_DECLINED(reason=training.refusal, **about))
    return training, notes


def _fingerprint(lessons: list[_Lesson], settings: LocalSshaiSettings) -> str:
    digest = hashlib.sha256(settings.model_dump_json().encode())
    for window, analyses in lessons:
        digest.update(window.samples.spectra_k.tobytes())
        digest.update(window.samples.forecast.state.tobytes())
        for bracket in analyses:
            digest.update(repr(sorted(file.path.name for file in bracket.files)).encode())
    return digest.hexdigest()


def _train(
    lessons: list[_Lesson], atmospheres: Atmospheres, settings: LocalSshaiSettings
) -> Training:
    if not lessons:
        return Training(refusal="the day before left no clear spectra at these wavenumbers")
    samples = []
    truths = []
    for window, analyses in lessons:
        found = atmospheres.read(analyses, window.time)
        if found is None:
            continue
        own = window.samples
        truth = Columns.of_model(found.nwp, own.lat_deg, own.lon_deg, own.forecast.zenith_deg)
        covered = np.flatnonzero(truth.known)
        samples.append(own.take(covered))
        truths.append(truth.take(covered))
    if not sum(map(len, samples)):
        return Training(
            refusal="none of the day before's clear spectra has an NWP analysis from the"
            f" {settings.analysis_age_hours:g} h before it, with steps that reach its time"
        )
    return train_and_judge(Samples.joined(samples), Columns.joined(truths), settings.max_samples)
