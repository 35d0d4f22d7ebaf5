"""The junctions and faults that `verify --protocol` explores.

The states of all faults together are too many, so each case mixes a few. A vehicle leaves as it gets to its last place.
"""

from traffic_gdl.interlocking.checker.model import GONE, OLD, WHOLE, Case
from traffic_gdl.interlocking.checker.state import Faults

CROSS = {"a": (("west", "centre", "east"),), "b": (("south", "centre", "north"),)}
MERGE = {"a": (("west", "centre", "east"),), "b": (("south", "centre"),)}
SHORT_MERGE = {"a": (("west", "centre"),), "b": (("south", "centre"),)}
FOLLOW = {"a": (("second", "third", "end"),), "b": (("first", "second", "third"),)}
LATE = {"a": (("far", "west", "centre"),), "b": (("south", "centre"),)}
FORK = {"a": (("west", "bypass"), ("west", "centre")), "b": (("south", "centre"),)}

CASES = (
    Case("the journal is old, over a bad radio", SHORT_MERGE, Faults(crashes=1), (OLD,), delayed="a"),
    Case("a second manager starts", SHORT_MERGE, Faults(second_managers=1, takeovers=1)),
    Case("the manager crashes, over a bad radio", SHORT_MERGE, Faults(crashes=1), (WHOLE, GONE), delayed="a"),
    Case("the manager crashes twice", SHORT_MERGE, Faults(crashes=2)),
    Case("two merge, and one is found astray", MERGE, Faults(strays=1), recalled="a", delayed="a"),
    Case("a driver restarts, over a bad radio", MERGE, Faults(restarts=1), recalled="a", delayed="a"),
    Case("the manager crashes, and a driver restarts", SHORT_MERGE, Faults(crashes=1, restarts=1), (WHOLE, OLD, GONE)),
    Case("two cross, over a bad radio", CROSS, recalled="ab", delayed="a"),
    Case("the manager crashes", MERGE, Faults(crashes=1), recalled="a"),
    Case("the journal is old", MERGE, Faults(crashes=1), (OLD,)),
    Case("one follows closely, and the manager crashes", FOLLOW, Faults(crashes=1), recalled="a", is_close=True),
    Case("two cross closely, and one restarts or strays", CROSS, Faults(restarts=1, strays=1), is_close=True),
    Case("one follows closely, over a bad radio", FOLLOW, recalled="ab", delayed="a", is_close=True),
    Case("three cross", CROSS | {"c": (("ramp", "centre", "slip"),)}, recalled="a"),
    Case("a vehicle is rerouted, over a bad radio", FORK, Faults(reroutes=1), recalled="a", delayed="a"),
    Case("one comes late, over a bad radio", LATE, delayed="a", latecomers="a"),
    Case("three merge", MERGE | {"c": (("north", "centre"),)}, recalled="abc"),
    Case("one follows another, over a bad radio", FOLLOW, recalled="b", delayed="b"),
    Case("three follow each other", FOLLOW | {"c": (("last", "first", "second"),)}, recalled="b"),
)
"""The largest come first, so that several cores finish together."""
