"""Draws any of nwcd's files, for `nwcd plot` and for the status page."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import netCDF4

from nwcd.exim.products import main_variable
from nwcd.io.guards import reading
from nwcd.io.netcdf.forecast_reader import ForecastFile, open_forecast
from nwcd.io.netcdf.gridded_reader import open_gridded
from nwcd.io.netcdf.gridded_winds import is_gridded_winds, read_gridded_winds
from nwcd.io.netcdf.product_reader import read_product
from nwcd.io.netcdf.quick_irs_file import FOOTPRINT, PRODUCT
from nwcd.io.netcdf.wind_reader import Heading, read_trajectories, read_winds
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError, InputError
from nwcd.model.product import CLOUD_FREE_FLAGS, MAIN_VARIABLES
from nwcd.plot.canvas import save
from nwcd.plot.gridded_winds import draw_gridded_winds
from nwcd.plot.images import draw_forecast, draw_product, flagged_clear, loop_frames, save_loop
from nwcd.plot.isolines import draw_isolines
from nwcd.plot.quick_irs import draw_footprints, draw_quick_images
from nwcd.plot.scales import scale_of
from nwcd.plot.soundings import draw_fields
from nwcd.plot.view import WHOLE, View
from nwcd.plot.wind_maps import Backdrop, WindChoice, draw_trajectories, draw_winds
from nwcd.store.layout import Layout, stamp
from nwcd.verify.archive import Archive


@dataclass(frozen=True)
class PlotOptions:
    variables: tuple[str, ...] = ()
    lead: int | None = None
    other: Path | None = None  # the image under winds, or the observation of a forecast
    place: tuple[float, float] | None = None
    level_hpa: float = 700
    view: View = WHOLE
    winds: WindChoice = WindChoice()
    isolines: tuple[float, ...] | None = None  # empty for the usual levels


def draw_file(path: Path, output: Path, options: PlotOptions = PlotOptions()) -> Path:
    """Raises InputError. A forecast drawn to a ``.gif`` becomes a loop."""
    with reading(path), netCDF4.Dataset(path.absolute()) as dataset:
        names = set(dataset.variables)
        leads = "lead" in dataset.dimensions
        trajectories = "trajectory" in dataset.dimensions
        exim = "field" in dataset.ncattrs()
        gridded_winds = is_gridded_winds(dataset)
        quick_irs = getattr(dataset, "product_name", "") == PRODUCT
        footprints = FOOTPRINT in dataset.dimensions
    vectors = not (gridded_winds or trajectories) and any(n.startswith("wind_") for n in names)
    view = options.view
    choice = options.winds
    if choice.channel and not vectors:
        raise ConfigError(f"--channel is for a file of single winds, which {path.name} is not")
    if choice.layer_hpa and not (vectors or trajectories or gridded_winds):
        raise ConfigError(f"--layer is for winds and trajectories, which {path.name} lacks")
    if options.isolines is not None and not leads:
        raise ConfigError(f"--isolines is for a forecast with all its leads, not {path.name}")
    if quick_irs:
        draw = draw_footprints if footprints else draw_quick_images
        return save(draw(path, options.variables, view), output)
    if gridded_winds:
        gridded, heading = read_gridded_winds(path)
        picture = draw_gridded_winds(gridded, heading, options.variables, view, choice.layer_hpa)
        return save(picture, output)
    if leads:
        return _forecast(path, output, options)
    if trajectories:
        lines = read_trajectories(path)
        backdrop = _backdrop(path, lines, options.other)
        return save(draw_trajectories(lines, backdrop, view, choice), output)
    if vectors:
        winds = read_winds(path)
        return save(draw_winds(winds, _backdrop(path, winds, options.other), view, choice), output)
    if any(names & set(own) for own in MAIN_VARIABLES.values()) and not (
        exim and options.variables
    ):
        product = read_product(path)
        name = options.variables[0] if options.variables else main_variable(product)
        if name not in product.variables:
            raise InputError(
                path, f"it has no variable {name}; choose from {', '.join(product.variables)}"
            )
        return save(draw_product(product, name, view), output)
    with open_gridded(path) as file:
        picture = draw_fields(file, options.variables, options.place, options.level_hpa, view)
    return save(picture, output)


def _forecast(path: Path, output: Path, options: PlotOptions) -> Path:
    with open_forecast(path) as file:
        name = options.variables[0] if options.variables else file.main
        if output.suffix.lower() == ".gif":
            frames = loop_frames(file, name, options.view)
        else:
            if options.lead is not None and options.lead not in file.leads:
                raise ValueError(
                    f"it has no lead of {options.lead} minutes; choose from {file.leads}"
                )
            leads = file.leads[:0:-1] if options.lead is None else [options.lead]
            archive = Archive(
                [options.other] if options.other else _later_files(path, file),
                _raise if options.other else lambda error: None,
            )
            lead, observation = _first_observed(archive, file, leads, name)
            compared = (file, lead, name, observation, _clear(archive, file, lead))
            if options.isolines is None:
                picture = draw_forecast(*compared, options.view)
            else:
                picture = draw_isolines(*compared, options.isolines, options.view)
    return save_loop(frames, output) if output.suffix.lower() == ".gif" else save(picture, output)


def _first_observed(
    archive: Archive, file: ForecastFile, leads: list[int], name: str
) -> tuple[int, Array | None]:
    """Return the first of these leads that has an observation, or else the first of all."""
    for lead in leads:
        observation = archive.observation(file, lead, name)
        if observation is not None:
            return lead, observation
    return leads[0], None


def _clear(archive: Archive, file: ForecastFile, lead: int) -> Array | None:
    """Return where the observed CTTH or CMIC is clear."""
    name = CLOUD_FREE_FLAGS.get(file.field)
    if name is None or not file.has(name):
        return None
    flag = archive.observation(file, lead, name)
    return None if flag is None else flagged_clear(flag)


def _later_files(path: Path, file: ForecastFile) -> list[Path]:
    """Return the files beside a forecast, or in its product's folder, valid at its leads."""
    stamps = [stamp(file.slot + timedelta(minutes=lead)) for lead in file.leads[1:]]
    places = (
        (path.parent, f"EXIM-{file.field}"),
        (path.parent, f"EXIM-ENS-{file.field}"),
        (path.parent, file.field),
        (path.parent.parent / file.field, file.field),
    )
    return [
        found
        for folder, name in places
        for time in stamps
        for found in folder.glob(f"S_NWC_{name}_*_{time}.nc")
    ]


def _backdrop(path: Path, heading: Heading, image: Path | None) -> Backdrop | None:
    """Return the analysis in this forecast file, or in one of the same slot, infrared first."""
    beside = sorted(
        (path.parent.parent / "EXIM").glob(f"S_NWC_EXIM-[HINVW]*_{stamp(heading.slot)}.nc"),
        key=lambda p: ("EXIM-IR" not in p.name, p),
    )
    for candidate in [image] if image else beside:
        with open_forecast(candidate) as file:
            if image or (file.satellite, file.region) == (heading.satellite, heading.region):
                analysis = file.at(0)
                scale = scale_of(file.main, analysis.attributes, file.palette(), channel=file.field)
                return Backdrop(file.grid, analysis.values(), scale)
    return None


def _raise(error: InputError) -> None:
    raise error


def draw_demo(layout: Layout) -> list[Path]:
    """Draw the last winds and clouds, and an early forecast beside the image that followed."""

    def files(folder: str, product: str) -> list[Path]:
        return sorted(layout.export(folder).glob(f"S_NWC_{product}_*Z.nc"))

    forecast = files("EXIM", "EXIM-IR112")[1]
    sources = {
        "winds.png": files("HRW", "HRW")[-1],
        "trajectories.png": files("HRW", "HRW-TRAJ")[-1],
        "cloud-type.png": files("CT", "CT")[-1],
        "forecast.png": forecast,
        "forecast.gif": forecast,
    }
    return [draw_file(source, layout.root / "pictures" / name) for name, source in sources.items()]
