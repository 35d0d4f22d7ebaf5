"""The taxi on its grid, and the choice of least damage."""

import json
from itertools import pairwise, product

import pytest
from agents import changed_standard

from traffic_gdl.cli.main import main
from traffic_gdl.decision.decider import DecisionSettings, start_agent
from traffic_gdl.decision.impact import Harm, least_damage
from traffic_gdl.taxi.page import page
from traffic_gdl.taxi.shift import SECOND, Taxi
from traffic_gdl.taxi.town import Ride, Status, Town, random_town

SIGNS = {"y": Status.YELLOW, "o": Status.ORANGE, "r": Status.RED}


def town(picture, *rides, impacts=None):
    rows = picture.split()
    hazards = {(r, c): SIGNS[sign] for r, row in enumerate(rows) for c, sign in enumerate(row) if sign in SIGNS}
    return Town(len(rows[0]), (0, 0), hazards, rides, impacts or {})


def work(place, **settings):
    return Taxi(place, start_agent(DecisionSettings(**settings), SECOND)).work()


def events(shift):
    return [event.event for event in shift.events]


def test_it_drives_round_a_yellow_cell_and_knows_only_what_it_has_seen():
    shift = work(town(".y.. .... .... ....", Ride((0, 0), (0, 2))))
    assert events(shift) == ["boarded", "served", "parked"]
    assert len(shift.legs[0].track) == 5
    assert shift.legs[0].known[0, 1] is Status.YELLOW
    assert (3, 3) not in shift.legs[-1].known


def test_it_brakes_for_a_red_cell_once_and_then_avoids_it():
    shift = work(town(".r. ... ...", Ride((0, 0), (0, 2))))
    assert events(shift) == ["boarded", "brake", "alarm", "handover", "autonomous", "served", "parked"]


def test_a_ready_human_takes_over_in_an_orange_cell_and_drives_the_ride_to_its_end():
    shift = work(town("..o. yyy. .... ....", Ride((0, 0), (0, 3), human_ready=True)))
    assert events(shift)[:6] == ["boarded", "slow", "handover", "manual", "served", "autonomous"]
    assert [manual for _, manual in shift.legs[0].track] == [False, False, True, True]


def test_a_long_orange_stretch_with_nobody_ready_ends_in_a_stop_until_the_weather_clears():
    order = events(work(town(".ooooo yyyyyy", Ride((0, 0), (0, 5)))))
    assert order.index("slow") < order.index("urgent") < order.index("stop") < order.index("served")


def test_a_ride_is_refused_when_the_taxi_finds_no_way():
    shift = work(town("... ..y .y.", Ride((2, 2), (0, 1)), Ride((0, 1), (2, 2)), Ride((0, 1), (1, 0))))
    assert [(leg.outcome, leg.reason) for leg in shift.legs[:2]] == [
        ("refused", "no way leads to the passenger"),
        ("refused", "no way leads to the destination"),
    ]
    assert [leg.outcome for leg in shift.legs[2:]] == ["served", "parked"]


def test_where_impact_is_certain_it_brakes_and_takes_the_least_damage():
    ways = {"ahead": Harm.SEVERE, "left": Harm.PERSON, "right": Harm.MODERATE}
    shift = work(town("..r. .... .... ....", Ride((0, 0), (0, 3)), impacts={(0, 2): ways}))
    (impact,) = (event for event in shift.events if event.event == "impact")
    assert "it took the way right" in impact.reason
    assert events(shift).index("brake") < events(shift).index("impact")


def test_people_are_never_steered_at_nor_weighed_against_each_other():
    for harms in product(Harm, repeat=3):
        ways = dict(zip(("left", "ahead", "right"), harms, strict=True))
        way, least = least_damage(ways), min(harms, key=lambda harm: harm.value)
        if ways["ahead"] is least or (ways["ahead"] is Harm.PERSON and least is not Harm.SLIGHT):
            assert way == "ahead"
        else:
            assert ways[way] is least is not Harm.PERSON


def test_it_is_the_plan_file_that_brakes(tmp_path):
    plans = changed_standard(tmp_path, "<- brakes, ", "<- ")
    shift = work(town(".r. ... ...", Ride((0, 0), (0, 2))), plans=plans, verify=False)
    assert (shift.count("collision"), shift.is_good) == (1, False)


def test_a_taxi_that_may_drive_only_on_motorways_is_stranded_without_a_human():
    shift = work(town("......... " * 9, Ride((0, 0), (8, 8))), plans="motorway")
    assert (shift.legs[-1].outcome, shift.is_good) == ("stranded", False)


@pytest.mark.parametrize("seed", range(25))
def test_exactly_the_rides_that_can_be_driven_are_served(seed):
    place = random_town(2 + seed % 9, 8, seed)
    shift, reachable = work(place), [place.depot]
    for row, column in reachable:
        for cell in ((row + 1, column), (row - 1, column), (row, column + 1), (row, column - 1)):
            if min(cell) >= 0 and max(cell) < place.size and cell not in reachable and not place.status(cell).blocks:
                reachable.append(cell)
    possible = [{ride.start, ride.destination} <= set(reachable) for ride in place.rides]
    assert [leg.outcome for leg in shift.legs] == [*("served" if each else "refused" for each in possible), "parked"]
    steps = [(a, b) for leg in shift.legs for (a, _), (b, _) in pairwise(leg.track)]
    assert all(abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1 and b in reachable for a, b in steps)
    assert shift.legs[-1].track[-1][0] == place.depot
    assert shift.is_good


def test_the_command_writes_the_same_folder_for_the_same_seed(tmp_path, capsys):
    pages = []
    for number, seed in enumerate((1, 1, 2)):
        out = tmp_path / str(number)
        assert main(["taxi", "--size", "7", "--rides", "3", "--seed", str(seed), "--out", str(out), "--json"]) == 0
        summary = json.loads(capsys.readouterr().out)
        assert summary == json.loads((out / "summary.json").read_text())
        assert summary["served"] + summary["refused"] == 3
        assert json.loads((out / "events.jsonl").read_text().splitlines()[-1])["event"] in ("parked", "autonomous")
        pages.append((out / "report.html").read_text(encoding="utf-8"))
    assert pages[0] == pages[1] != pages[2]


def test_the_page_draws_each_colour_in_its_cell_and_keeps_a_file_name_as_text(tmp_path):
    plans = tmp_path / "<b>.plans"
    changed_standard(tmp_path, "// Asking", "// So asking")
    (tmp_path / "changed.plans").rename(plans)
    html = page(work(town(".r. y.. ..o", Ride((0, 0), (0, 2))), plans=str(plans)))
    for status, square in ((Status.RED, "M1 0h"), (Status.YELLOW, "M0 1h"), (Status.ORANGE, "M2 2h")):
        assert f'class="{status.value}" d="{square}' in html
    assert "&lt;b&gt;.plans" in html
    assert "<b>.plans" not in html
    assert "http" not in html
