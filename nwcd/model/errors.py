"""The failures that nwcd explains to its operator, in place of a traceback."""

from __future__ import annotations

from enum import StrEnum
from os import PathLike
from typing import Any


class NwcdError(Exception):
    """A failure whose message is complete. Trying again with the same input would not help."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


class ConfigError(NwcdError):
    """A wrong configuration or call. The message names the key and the likely mend."""


class OutsideError(ConfigError):
    """Bounds that miss one file's region, though they may suit another's."""


class Blame(StrEnum):
    """Where the fault of an unusable file lies. Only one in its contents lasts."""

    CONTENTS = "contents"
    ACCESS = "access"  # its permissions or its disk
    CLOCK = "clock"  # it seems to be from the future
    SETTINGS = "settings"  # it does not suit a file that the configuration names


class InputError(NwcdError):
    """A file that cannot be used."""

    def __init__(
        self,
        file: str | PathLike[str],
        reason: str,
        code: str | None = None,
        blame: Blame = Blame.CONTENTS,
    ) -> None:
        super().__init__(f"{file}: {reason}", code)
        self.file = str(file)
        self.reason = reason
        self.blame = blame

    def __reduce__(self) -> tuple[Any, ...]:
        # Exceptions cross from the workers by pickle, which would otherwise pass the message alone.
        return type(self), (self.file, self.reason, self.code, self.blame)
