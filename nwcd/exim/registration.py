"""Keeps a jump of the whole image out of the motion that is measured on images."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np
from scipy import ndimage

from nwcd.model.arrays import Array
from nwcd.model.winds import ChannelWinds


def witness_of(channel: str, found: Sequence[ChannelWinds]) -> ChannelWinds | None:
    """Return the winds that tell of a jump in a field's recent images, if there was one.

    A field whose own winds cannot tell is taken to have jumped if all the other channels have.
    """
    checked = [own for own in found if own.jump_checked or own.after_jump]
    witnesses = [own for own in checked if own.channel == channel] or checked
    if witnesses and all(own.jumped or own.after_jump for own in witnesses):
        return witnesses[0]
    return None


def registered(
    images: Mapping[datetime, Array], slot: datetime, witness: ChannelWinds | None
) -> dict[datetime, Array]:
    """Near a jump, keep only the two images that the winds compared, and lay one on the other."""
    if witness is None:
        return dict(images)
    tracked_from = slot - timedelta(seconds=witness.tracked_s)
    kept = {time: image for time, image in images.items() if time in (slot, tracked_from)}
    if witness.jumped and tracked_from in kept:
        jump = (witness.jump_rows, witness.jump_columns)
        kept[tracked_from] = ndimage.shift(kept[tracked_from], jump, order=1, cval=np.nan)
    return kept
