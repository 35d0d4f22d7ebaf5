"""A plan file inside a bag."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.textfile import read_text


def carried(plans: str) -> dict[str, str]:
    """One that ships goes by its name alone. It is part of the release, which a replay puts to the test."""
    path = shipped.find("agents", plans).resolve()
    if path == (shipped.ROOT / "config/agents" / path.name).resolve():
        return {"name": path.stem}
    return {"name": path.name, "text": read_text(path, comment="//")}


def restored(plans: Mapping[str, str], scratch: Path) -> str:
    """The value for the parameter `plans`. The files of properties are left behind, since a replay proves nothing."""
    name = re.sub(r"[/\\\0]|^\.+$", "_", plans["name"])[-100:] or "_"
    if "text" not in plans:
        return name
    path = Path(tempfile.mkdtemp(dir=scratch), name)
    path.write_text(re.sub(r"(?im)^[ \t]*:[ \t]*properties[ \t]*:.*", "", plans["text"]), encoding="utf-8")
    return str(path)
