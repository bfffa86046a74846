"""Takes a region's images, products and winds to a wider grid, and cuts results back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.geo.margin import padded, window_of
from nwcd.model.arrays import Array
from nwcd.model.ensemble import Ensemble, Layer
from nwcd.model.forecast import Forecast, Frame
from nwcd.model.product import Product, Variable
from nwcd.model.scene import Geometry, Image, Scene
from nwcd.model.winds import Winds


def widened_image(image: Image, wide: Grid, around: Array | None = None) -> Image:
    """Return an image with the values ``around`` it, or else with an empty margin.

    ``wide`` is at infrared resolution. The margin's lines take the time of the region's nearest,
    so that a scan is timed alike whether or not its margin came.
    """
    grid = wide.refined(round(wide.dx_m / image.grid.dx_m))
    rows, columns = window_of(image.grid, grid)
    values = np.full(grid.shape, np.nan, np.float32) if around is None else around
    values[rows, columns] = image.values
    times_s = np.pad(image.line_time_s, (rows.start, grid.rows - rows.stop), "edge")
    return Image(image.channel, grid, values, times_s)


def widened_product(product: Product, wide: Grid) -> Product:
    """Return a product with no data in the margin."""

    def widened(variable: Variable) -> Variable:
        fill = variable.attributes["_FillValue"]
        return replace(variable, counts=padded(variable.counts, product.grid, wide, fill))

    variables = {name: widened(own) for name, own in product.variables.items()}
    return replace(product, grid=wide, variables=variables)


def widened_winds(winds: Winds, region: Grid, wide: Grid) -> Winds:
    """Return the winds with their pixels counted on the wider grid."""
    top, left = region.corner_in(wide)
    return winds.with_columns(
        row=winds.row + top,
        col=winds.col + left,
        end_row=winds.end_row + top,
        end_col=winds.end_col + left,
    )


def cut_scene(scene: Scene, grid: Grid) -> Scene:
    """Return a part of a scene, with the channels that have values there, none of them fine."""
    window = window_of(grid, scene.grid)

    def cut(values: Array) -> Array:
        return np.ascontiguousarray(values[window])

    names = [entry.name for entry in fields(Geometry) if entry.name != "grid"]
    images = {
        name: Image(image.channel, grid, cut(image.values), image.line_time_s[window[0]])
        for name, image in scene.images.items()
        if np.isfinite(image.values[window]).any()
    }
    return replace(
        scene,
        geometry=Geometry(grid, **{name: cut(getattr(scene.geometry, name)) for name in names}),
        sun_zenith_deg=cut(scene.sun_zenith_deg),
        sun_azimuth_deg=cut(scene.sun_azimuth_deg),
        images=images,
        fine_images={},
    )


def cut_forecast(forecast: Forecast, grid: Grid) -> Forecast:
    """Return the part of a forecast that lies on ``grid``, whose pixels are as fine."""
    if forecast.grid.shape == grid.shape:
        return forecast
    rows, columns = window_of(grid, forecast.grid)

    def cut(frame: Frame) -> Frame:
        return {name: counts[..., rows, columns] for name, counts in frame.items()}

    return replace(forecast, grid=grid, frames=lambda: map(cut, forecast.frames()))


def cut_ensemble(ensemble: Ensemble, grid: Grid) -> Ensemble:
    """Return the part of an ensemble that lies on ``grid``, whose pixels are as fine."""
    window = window_of(grid, ensemble.grid)

    def layers() -> Iterator[Layer]:
        for layer in ensemble.layers():
            yield layer._replace(counts=layer.counts[window])

    return replace(ensemble, grid=grid, layers=layers)
