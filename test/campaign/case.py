"""One scenario of a campaign, and the file that it is saved as."""

import json
import random
from dataclasses import dataclass, field, replace

import yaml

from traffic_gdl import shipped

_NOTE = "# campaign: "


@dataclass(frozen=True)
class Case:
    seed: int
    """For the radio and the noise, as `--seed` gives it."""
    keys: dict
    """Those of a scenario file. `road` is the name of one that ships, or a road file's content."""
    mischief: list = field(default_factory=list)
    """Pairs of a time and a fault that no scenario file can describe."""
    luck: tuple | None = None
    """The state of the dice that mischief is made with, if that does not follow from the seed."""

    def having(self, **keys):
        return replace(self, keys=self.keys | keys)

    def dice(self):
        dice = random.Random(f"mischief/{self.seed}")
        if self.luck:
            dice.setstate(self.luck)
        return dice

    def save(self, path, remark=""):
        """Writes a scenario file, and beside it any road that does not ship. The seed and mischief are in a comment."""
        keys = {"version": 1, **self.keys}
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(keys["road"], str):
            road = path.with_suffix(".road.yaml")
            road.write_text(_text(keys["road"]), encoding="utf-8")
            keys["road"] = road.name
        remarks = "".join(f"# {line}\n" for line in remark.splitlines())
        note = json.dumps({"seed": self.seed, "mischief": self.mischief})
        path.write_text(f"{remarks}{_NOTE}{note}\n{_text(keys)}", encoding="utf-8")

    @classmethod
    def read(cls, path):
        """From what `save` wrote, or from another scenario file that names no file but its road."""
        text = path.read_text(encoding="utf-8")
        notes = [json.loads(line.removeprefix(_NOTE)) for line in text.splitlines() if line.startswith(_NOTE)]
        note, keys = notes[0] if notes else {"seed": 0, "mischief": []}, yaml.safe_load(text)
        if keys["road"].endswith(".yaml"):
            keys["road"] = yaml.safe_load(shipped.find("roads", keys["road"], path.parent).read_text(encoding="utf-8"))
        elif (beside := path.parent / keys["road"]).is_file():
            keys["road"] = str(beside.resolve())
        return cls(note["seed"], keys, [tuple(each) for each in note["mischief"]])


class _WithoutAliases(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


def _text(content):
    return yaml.dump(content, Dumper=_WithoutAliases, sort_keys=False, default_flow_style=None, width=200)
