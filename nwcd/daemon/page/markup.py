"""All of the page's text passes through `text`, so none can become markup."""

from __future__ import annotations

import html
from typing import Any


def text(value: Any) -> str:
    return "" if value is None else html.escape(str(value).encode(errors="replace").decode())
