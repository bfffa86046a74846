"""The commented configurations of `etc/`, which a wheel carries inside the package."""

from __future__ import annotations

import re
from pathlib import Path

from nwcd.config.aliases import satellite_id
from nwcd.model.errors import ConfigError
from nwcd.model.instruments import SATELLITES


def template(name: str) -> str:
    """Return the series' configuration, with its region moved along to this satellite."""
    if (satellite := SATELLITES.get(satellite_id(name))) is None:
        raise ConfigError(
            f"--satellite: {name!r} is not known; choose from {', '.join(SATELLITES)}", "E-158"
        )
    package = Path(__file__).parents[1]
    folder = package / "_etc" if (package / "_etc").exists() else package.parent / "etc"
    text = (folder / satellite.traits.template).read_text("utf-8")
    text = re.sub(r'(?m)^satellite = "\w+"', f'satellite = "{satellite.id}"', text)
    spacecraft = next(craft for craft in satellite.traits.spacecraft if craft.id == satellite.id)
    if spacecraft.template_centre is not None:
        text = re.sub(
            r"(?m)^centre = \[.*?\]", f"centre = {list(spacecraft.template_centre)}", text
        )
    return text
