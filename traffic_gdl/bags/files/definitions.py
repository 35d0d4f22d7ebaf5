"""Message definitions: those of this release, and those that a bag brings with it."""

import os
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from traffic_gdl import shipped


@cache
def known() -> Typestore:
    """The types of the standard messages, and of ours if msg/ is here, as it is wherever the nodes can run."""
    store = get_typestore(Stores.EMPTY)
    found = dict(get_typestore(Stores.ROS2_JAZZY).fielddefs)
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = [shipped.ROOT / "msg", *(Path(prefix, "share/traffic_gdl/msg") for prefix in prefixes)]
    for folder in [each for each in folders if each.is_dir()][:1]:
        for file in sorted(folder.glob("*.msg")):
            found |= get_types_from_msg(file.read_text(encoding="utf-8"), f"traffic_gdl/msg/{file.stem}")
    store.register(found)
    return store


@cache
def decoder(name: str, definition: str) -> Callable[[bytes], Any]:
    """Returns a function that decodes one type: by the bag's definition, or by this release's if that is unusable."""
    store = get_typestore(Stores.EMPTY)
    try:
        store.register(_parsed(name, definition))
        store.get_msgdef(name)
    except (TypesysError, KeyError, SyntaxError, RecursionError):
        store = known()
    return partial((known() if _lacks_standard_fields(store) else store).deserialize_cdr, typename=name)


def _lacks_standard_fields(store: Typestore) -> bool:
    """Whether a standard message lacks a field, which means damage. Ours may lack fields that were added later."""
    return any(
        field not in fields
        for name, (_, fields) in store.fielddefs.items()
        if name in known().fielddefs and not name.startswith("traffic_gdl/")
        for field in known().fielddefs[name][1]
    )


def _parsed(name: str, definition: str) -> dict[str, Any]:
    if not re.search(r"^\s*module \w+\s*\{", definition, re.MULTILINE):
        return get_types_from_msg(definition, name) if definition.strip() else {}
    files = filter(str.strip, re.split(r"^=+\nIDL: .*\n", definition, flags=re.MULTILINE))
    return {kind: fields for text in files for kind, fields in get_types_from_idl(text).items()}
