"""What becomes of the validation's own files when they are damaged."""

from __future__ import annotations

from pathlib import Path

from nwcd.model.events.event import Note
from nwcd.model.events.validation import VALIDATION_DAMAGED


def set_aside(path: Path, reason: str) -> Note:
    path.replace(path.with_name(f"{path.name}.damaged"))
    return VALIDATION_DAMAGED(file=str(path), reason=reason)
