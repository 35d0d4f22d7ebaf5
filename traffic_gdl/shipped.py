"""Finds the files that ship in config/."""

from pathlib import Path

from traffic_gdl.errors import InputError, suggestion

# This file itself is not resolved, since colcon's --symlink-install makes it a link into the checkout.
_PACKAGE = Path(__file__).parent.resolve()
# An installation keeps config/ inside the package; a checkout has it alongside.
IS_CHECKOUT = not (_PACKAGE / "share").is_dir()
ROOT = _PACKAGE.parent if IS_CHECKOUT else _PACKAGE / "share"
# Colcon installs the messages built, and a wheel brings their files.
IS_FROM_WHEEL = (_PACKAGE / "share/msg").is_dir()

PARAMETERS = ROOT / "config/parameters.yaml"

_SUFFIXES = {
    "rules": ".kif",
    "roads": ".road.yaml",
    "scenarios": ".yaml",
    "laws": ".kif",
    "agents": ".plans",
    "agents/properties": ".ltl",
}


def names(kind: str) -> list[str]:
    suffix = _SUFFIXES[kind]
    return sorted(path.name.removesuffix(suffix) for path in (ROOT / "config" / kind).glob(f"*{suffix}"))


def find(kind: str, name: str, folder: Path = Path()) -> Path:
    """The user's file `name`, relative to `folder`, or else the shipped one of that name."""
    for spelling in (name, name.replace("\\", "/")):
        try:
            path = folder / Path(spelling).expanduser()
            if path.exists() and not path.is_dir():
                return path
        except (OSError, RuntimeError):
            continue
    known = names(kind)
    if name in known:
        return ROOT / "config" / kind / f"{name}{_SUFFIXES[kind]}"
    hint = suggestion(name, known) or f"; the {kind} that ship are {', '.join(known)}"
    raise InputError(f"there is no file '{folder / name}'{hint}")
