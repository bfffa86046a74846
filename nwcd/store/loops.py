"""The index of a region's loops, which the pictures' job writes and the status page reads."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from nwcd.runtime.atomic import write_text

FOLDER = "loops"  # under status/, with a folder for each region
_INDEX = "index.json"

_FileName = Annotated[str, Field(pattern=r"^[\w-]+\.png$")]
_Colour = Annotated[str, Field(pattern=r"^#[0-9a-f]{6}$")]


class Key(BaseModel):
    """What the colours mean: a bar with ticks, named colours, or both."""

    unit: str = ""
    bar: list[_Colour] = []  # from left to right
    ticks: list[tuple[float, str]] = []  # each one's place along the bar, from 0 to 1
    classes: list[tuple[_Colour, str]] = []


class Frame(BaseModel):
    image: _FileName
    overlay: _FileName  # the landmarks, to be laid over the image
    size: tuple[int, int]  # the overlay's width and height, to which the image is stretched
    valid: AwareDatetime
    lead_minutes: int  # 0 if observed


class Loop(BaseModel):
    name: str
    title: str
    key: Key
    frames: Annotated[list[Frame], Field(min_length=1)]


class RegionLoops(BaseModel):
    format_version: Literal[1] = 1
    region: str
    slot: AwareDatetime
    loops: list[Loop]

    def frames(self) -> list[Frame]:
        return [frame for loop in self.loops for frame in loop.frames]


def write_index(folder: Path, loops: RegionLoops) -> None:
    write_text(folder / _INDEX, loops.model_dump_json())


def read_index(folder: Path) -> RegionLoops | None:
    """Return None if there is no sound index: the next slot makes it again."""
    try:
        return RegionLoops.model_validate_json((folder / _INDEX).read_bytes())
    except (OSError, ValidationError):
        return None


def read_indexes(status: Path) -> list[RegionLoops]:
    found = (read_index(folder) for folder in sorted(status.glob(f"{FOLDER}/*")))
    return [index for index in found if index and index.loops]
