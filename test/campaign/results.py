"""The file with a line for each seed that has been played, and the tables that sum it up."""

import hashlib
import json
import subprocess
from collections import Counter, defaultdict

from stories import ROOT

from campaign.playing import FAILURES, PASSED, SKIPPED

_CODE = ("traffic_gdl", "config", "test/campaign", "test/holds.py", "test/stories.py")
_TRAITS = ("control", "humans", "fleet", "road")


class MixedResultsError(Exception):
    """The file has results of another campaign, or of other code."""


def code_version():
    """The last commit that touched the product or the campaign, with a digest of any changes to them since."""

    def git(*arguments):
        return subprocess.run(["git", *arguments, "--", *_CODE], cwd=ROOT, capture_output=True, check=False).stdout

    try:
        commit, changes = git("log", "-1", "--format=%h").decode().strip(), git("diff", "HEAD")
    except FileNotFoundError:
        return "unknown"
    return (commit or "unknown") + (f"+{hashlib.sha256(changes).hexdigest()[:6]}" if changes else "")


class Results:
    def __init__(self, path, campaign, code, mix=False):
        self._path, self._stamp = path, {"campaign": campaign, "code": code}
        data = path.read_bytes() if path.exists() else b""
        whole = data[: data.rfind(b"\n") + 1]
        lines = [json.loads(line) for line in whole.splitlines()]
        if others := sorted({line["campaign"] for line in lines} - {campaign}):
            raise MixedResultsError(f"{path} has results of the campaign '{others[0]}'; name another file")
        if (others := sorted({line["code"] for line in lines} - {code})) and not mix:
            raise MixedResultsError(
                f"{path} has results of {', '.join(others)}, and this is {code}; name another file, or pass --mix"
            )
        self.by_seed = {line["seed"]: line for line in lines}
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.truncate(len(whole))  # A line that was broken off is played again.

    def add(self, seed, facts):
        self.by_seed[seed] = line = {"seed": seed, **facts, **self._stamp}
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(line) + "\n")


def tables(lines):
    played = [line for line in lines if line["kind"] != SKIPPED]
    kinds, codes = Counter(line["kind"] for line in played), Counter(line["code"] for line in lines)
    text = [f"{len(played)} played, {len(lines) - len(played)} skipped; code: {dict(codes)}"]
    if not played:
        return text[0]
    hours, cpu = sum(line["sim_s"] for line in played) / 3600, sorted(line["cpu_s"] for line in played)
    text += [
        f"{sum(line['vehicles'] for line in played)} vehicles in {hours:.1f} simulated hours",
        f"processor time: mean {sum(cpu) / len(cpu):.1f} s, median {cpu[len(cpu) // 2]:.1f} s, most {cpu[-1]:.1f} s",
        f"events: {dict(sum((Counter(line['events']) for line in played), Counter()).most_common())}",
        "",
        *(f"{kind:24}{kinds[kind]:6}{kinds[kind] / len(played):8.1%}" for kind in (PASSED, *FAILURES)),
    ]
    seen = [kind for kind in FAILURES if kinds[kind]]
    for trait in (trait for trait in _TRAITS if trait in played[0]):
        groups = defaultdict(list)
        for line in played:
            groups[str(line[trait])].append(line)
        text += ["", "  ".join([f"{trait:24}played", " failed", "mean s", *seen])]
        text += [_row(name, groups[name], seen) for name in sorted(groups)]
    return "\n".join(text)


def _row(name, lines, kinds):
    found, count = Counter(line["kind"] for line in lines), len(lines)
    cpu = sum(line["cpu_s"] for line in lines) / count
    cells = [f"{name:24}{count:6}", f"{1 - found[PASSED] / count:7.1%}", f"{cpu:6.1f}"]
    return "  ".join([*cells, *(f"{found[kind]:{len(kind)}}" for kind in kinds)])
