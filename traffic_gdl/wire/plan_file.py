"""Packs the agent's plan file into a bag or a trace, and unpacks it for a replay."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.textfile import read_text


def carried(plans: str) -> dict[str, str]:
    """A plan file's name and text. One that ships goes by name alone, so that a replay tests this release's copy."""
    path = shipped.find("agents", plans).resolve()
    if path == (shipped.ROOT / "config/agents" / path.name).resolve():
        return {"name": path.stem}
    return {"name": path.name, "text": read_text(path, comment="//")}


def restored(plans: Mapping[str, str], scratch: Path) -> str:
    """Unpacks a plan file without its properties, which a replay does not check. Returns the parameter `plans`."""
    name = re.sub(r"[/\\\0]|^\.+$", "_", plans["name"])[-100:] or "_"
    if "text" not in plans:
        return name
    path = Path(tempfile.mkdtemp(dir=scratch), name)
    path.write_text(re.sub(r"(?im)^[ \t]*:[ \t]*properties[ \t]*:.*", "", plans["text"]), encoding="utf-8")
    return str(path)
