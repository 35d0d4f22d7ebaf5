"""What is public has to keep working for ever, so nothing may leave it, and nothing joins it by accident."""

import subprocess
import sys

from dds import PATIENCE
from stories import ROOT


def test_what_is_public_is_what_was_promised(ros):
    command = [sys.executable, ROOT / "test/ros/public_surface.py"]
    found = set(subprocess.check_output(command, env=ros, text=True, timeout=PATIENCE).splitlines())
    promised = set((ROOT / "test/public_surface.txt").read_text(encoding="utf-8").splitlines())
    # A message may gain fields at its end.
    extended = {old for old in promised if old.startswith("message ") and any(f"{old}, " in line for line in found)}
    gone = promised - found - extended
    assert not gone, "Users rely on these:\n" + "\n".join(sorted(gone))
    new = "\n".join(sorted(found - promised))
    assert not new, f"If these are to be public for ever, add them to test/public_surface.txt:\n{new}"
