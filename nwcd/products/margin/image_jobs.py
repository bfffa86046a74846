"""Jobs that fix a slot's margin and decode its channels. No lack there degrades the slot."""

from __future__ import annotations

from nwcd.geo.margin import widened_sun, with_margin
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import cover, sector_grid
from nwcd.model.events.imagery import MARGIN_INCOMPLETE
from nwcd.model.image_checks import implausibility
from nwcd.model.images import averaged, region_image
from nwcd.model.margin import widened_image
from nwcd.model.scan_times import ScanTimes
from nwcd.products.contract import Request, Result
from nwcd.products.margin.declaration import reach_m
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.margin import load_margin, margin_folder
from nwcd.store.workspace import load_scene, save_image, save_setup


def set_up_margin(request: Request) -> Result:
    """Widen the region by as far as the fastest cloud travels in the longest lead."""
    config = request.config
    scene = load_scene(request.work)
    region = scene.grid
    sector = sector_grid(request.files)
    assert sector
    wide = with_margin(region, sector, reach_m(config))
    if wide.shape != region.shape:
        geometry, path = cached_geometry(wide, request.layout.cache)
        times_s = ScanTimes.of(request.files[0]).nominal_s(geometry.grid)
        sun = widened_sun((scene.sun_zenith_deg, scene.sun_azimuth_deg), region, geometry, times_s)
        save_setup(margin_folder(request.work), config.satellite, request.slot, path, sun)
    return Result()


def decode_margin(request: Request) -> Result:
    """Store one channel with its margin, from whichever files have come."""
    config = request.config
    name = request.item
    wide = load_margin(request.work)
    if wide is None:
        return Result()
    found = cover(request.files, name, request.region, wide.grid)
    channel = config.platform.channel(name)
    assembly = assemble(found.files, request.files, channel, wide.grid, config.input)
    lacks = [f"missing {found.lack(name)}"] if found.share < 1 else []
    lacks += [f"unreadable {error.file}" for error in assembly.rejected]
    if assembly.image:
        image = region_image(assembly.image, wide.geometry)
        if why := implausibility(image, wide.geometry, wide.sun_zenith_deg):
            lacks.append(why)
        else:
            scene = load_scene(request.work)
            folder = margin_folder(request.work)
            if name in config.exim.high_resolution and (fine := scene.fine_images.get(name)):
                fineness = fine.grid.rows // scene.grid.rows
                around = averaged(assembly.image, wide.grid.refined(fineness)).values
                save_image(folder, widened_image(fine, wide.grid, around), fine=True)
            save_image(folder, widened_image(scene.images[name], wide.grid, image.values))
    notes = (MARGIN_INCOMPLETE(field=name, reason="; ".join(lacks)),) if lacks else ()
    return Result(notes=notes, rejected=assembly.rejected)
