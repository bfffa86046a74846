"""One known atmosphere comes back, however it is gridded, scanned and delivered among rivals."""

import bz2
import gzip
from dataclasses import replace

import numpy as np
import pytest

from tests.inputs import grib_writer as grib
from tests.inputs.grib_writer import RUN, Model, messages
from tests.inputs.nwp_slot import HOUR, Slot

GRIDS = (grib.lat_lon, grib.rotated, grib.lambert, grib.polar, grib.mercator, None)
STEPS = (6, 9)


def pick(random, options):
    return options[random.integers(len(options))]


def any_model(random, centre, **fixed):
    make = pick(random, GRIDS)
    grid = make(centre) if make else grib.gaussian()
    edition = fixed.pop("edition", pick(random, (1, 2)))
    flags = [grib.WESTWARD, grib.NORTHWARD, grib.BY_COLUMNS]
    if edition == 2:
        flags.append(grib.ALTERNATING)
    scanning = sum(flag for flag in flags if random.random() < 0.5)
    along = grid.kind not in ("regular_ll", "regular_gg") and random.random() < 0.7
    return Model(grid, edition, scanning, bool(along), **fixed)


def rivals(random, true, centre):
    """Return the messages of a few sources that must all lose."""
    off = replace(true, offset=7)
    newer = replace(off, run=RUN + 6 * HOUR)
    spread = grib.member(0, 1) | {"marsType": "es"} if true.edition == 1 else grib.derived(2)
    elsewhere = grib.lat_lon((centre[0], centre[1] + 90), spacing=0.25)
    kinds = [
        messages_of(replace(off, run=RUN - 6 * HOUR), (12, 15)),
        messages_of(newer, (0, 3), levels_hpa=grib.LEVELS_HPA[random.integers(1, 6) :]),
        messages_of(newer, (0,)),
        messages_of(replace(off, keys=spread), STEPS),
        messages_of(replace(off, keys=grib.member(0, true.edition)), STEPS),
        messages_of(replace(off, keys=grib.member(4, true.edition)), STEPS),
        messages_of(any_model(random, centre, process=2, offset=7), STEPS, names=("u", "v", "sp")),
        messages_of(any_model(random, centre, process=3, offset=7, run=RUN - 3 * HOUR), (9, 12)),
        messages_of(Model(elsewhere, process=4, offset=7, run=newer.run), (0, 3)),
    ]
    return [message for n in random.choice(len(kinds), 3, replace=False) for message in kinds[n]]


def messages_of(model, steps, **options):
    for step in steps:
        yield from messages(model, step, **options)


def deliver(random, folder, parts, prefix):
    """Spread the messages over files in any order, some of them twice, some files packed."""
    parts = parts + [pick(random, parts) for _ in range(3)]
    homes = random.integers(pick(random, (1, 3, 12)), size=len(parts))
    for home in set(homes):
        data = b"".join(parts[n] for n in random.permutation(np.flatnonzero(homes == home)))
        pack = pick(random, (bytes, bytes, gzip.compress, bz2.compress))
        (folder / f"{prefix}{home}").write_bytes(pack(data))


@pytest.mark.parametrize("seed", range(24))
def test_the_known_atmosphere_comes_back_or_is_refused_by_name(tmp_path, seed):
    random = np.random.default_rng(seed)
    centre = (int(pick(random, (-1, 1)) * random.integers(25, 50)), int(random.integers(-20, 20)))
    true = any_model(random, centre)
    time = RUN + random.uniform(6.1, 8.9) * HOUR
    if seed % 6 == 0:
        spoilt = pick(random, ("t", "u", "sp"))
        parts = messages_of(true, STEPS, change=lambda n, _, v: v * 100 if n == spoilt else v)
        deliver(random, tmp_path, list(parts), "spoilt")
        slot = Slot(tmp_path, time, centre=centre)
        assert slot.result.degraded == ("no usable NWP",)
        assert "spoilt" in slot.result.rejected[0].file
        assert "impossible atmosphere" in slot.result.rejected[0].reason
        return
    deliver(random, tmp_path, [*messages_of(true, STEPS), *rivals(random, true, centre)], "file")
    slot = Slot(tmp_path, time, centre=centre)
    slot.assert_holds(true)
    assert slot.result.degraded == slot.result.rejected == ()
    assert slot.log["nwp_used"]["source"].startswith(f"98/1/{true.grid.kind}-")
    assert slot.log["nwp_used"]["estimated"] == []
