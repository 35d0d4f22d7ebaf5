"""Whether a newcomer can find out from the page what happened, in Chromium."""

import re
from urllib.parse import parse_qs

import pytest
from pages import ENTER, Data, driven
from stories import car, crossing_road, straight_road, write_scenario

from traffic_gdl import api
from traffic_gdl.cli.main import main
from traffic_gdl.scenario.scenario import load_scenario


def address(browser):
    return {key: values[0] for key, values in parse_qs(browser.driver.current_url.partition("#")[2]).items()}


def events_of_kind(browser, kind):
    browser.choose("#event-kind", next(each for each in browser.texts("#event-kind option") if each.startswith(kind)))
    return browser.texts("#events tbody tr")


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    folder, road = tmp_path_factory.mktemp("proof"), straight_road(4)
    road["arcs"] += [arc[::-1] for arc in road["arcs"]]
    vehicles = [car("east", "w0", "w3"), car("west", "w3", "w0")]
    kif = "; Nobody may be at w1.\n(<= (violated w1_is_empty) (true (at ?v w1)))"
    scenario = write_scenario(folder, road, kif, rules=["paper"], vehicles=vehicles)
    assert main(["prove", str(scenario), "--draw", str(folder / "proof.html")]) == 1
    return folder / "proof.html"


def test_a_wait_to_enter_goes_back_to_the_box(browser, box):
    browser.open(box, "t=45&vehicle=t20")
    assert browser.text("#answer h2") == "Why is t20 waiting?"
    assert browser.text("#chain") == "It goes back to obstacle1 (an obstacle): t20 → t17 → obstacle1."
    assert "4.2 s waits to enter" in browser.texts("#losses li")
    assert "obstacle1" in browser.written("#diagram")
    assert any("t17" in row and "waits for obstacle1" in row for row in browser.texts("#delays tr"))
    assert len(events_of_kind(browser, "obstacle")) == 2
    browser.press("o", "o")
    assert browser.text("#answer h2") == "obstacle1"


def test_w_goes_through_the_real_waits_and_round_again(browser, lights):
    browser.open(lights)
    visited = []
    for _ in range(6):
        browser.press("w")
        assert "waiting?" in browser.text("#answer h2")
        visited.append((browser.seconds(), address(browser)["vehicle"]))
    assert [name for _, name in visited] == ["v3", "v2", "v4", "v4", "v4", "v3"]
    assert 0 < visited[0][0] < visited[1][0] <= visited[2][0] < visited[3][0]


def test_a_signal_stands_level_with_its_waypoint_and_is_put_in_words(browser, lights):
    browser.open(lights, "t=4")
    assert "b10 → b9" in browser.text("#signals").partition("Red")[2].partition("Green")[0]
    browser.open(lights, "t=8")
    x, y = browser.written()["b5"]
    row = "return [...arguments[0].getContext('2d').getImageData(arguments[1], arguments[2], 40, 1).data]"
    # West of b5, a little above the bar in the middle of the sign. A waypoint's name stands 14 pixels below it.
    pixels = browser.driver.execute_script(row, browser.find("#map"), x - 55, y - 14 - 6)
    assert sum(red > 180 and green < 70 for red, green in zip(pixels[::4], pixels[1::4], strict=True)) > 10
    assert "b10 → b9" in browser.text("#signals").partition("Green")[2]
    assert any("b10 → b9 turns green" in row for row in events_of_kind(browser, "signal"))


def test_traffic_lights_are_drawn_and_put_in_words(browser, tmp_path):
    page = driven(tmp_path, road="crossing", signals="fixed", vehicles=[car("v", "west_in", "east_out")])
    browser.open(page.path, "t=19&vehicle=v")
    green = browser.picture()
    assert "Stop at a red signal" in browser.text("#answer")
    assert " ".join(browser.text("#signals").split()) == (
        "Red east_west, east_west_left Green north_south Green, giving way north_south_left"
    )
    browser.open(page.path, "t=21&vehicle=v")
    assert browser.text("#signals").partition("Amber")[2].split() == ["north_south,", "north_south_left"]
    assert browser.picture() != green
    assert "amber light" in browser.text("#legend")
    assert [time for time, _, _, reason in page.all("event") if reason == "north_south turns red"] == [23]


def test_the_emergency_vehicle_and_its_links_are_put_in_words(browser, emergency):
    browser.open(emergency, "t=2.5&vehicle=v2")
    assert "An emergency vehicle" in browser.text("#facts")
    assert "b5 → b9" in browser.text("#signals").partition("Opened")[2]
    assert "a quicker way than it would take alone" in browser.text("#losses")
    assert any("opened for the emergency vehicle v2" in row for row in events_of_kind(browser, "signal"))


def test_a_circle_of_waits_is_called_one(browser, tmp_path):
    ways = {"north": "ns", "east": "ew", "south": "sn", "west": "we"}
    vehicles = [car(name, f"{start}_in4", f"{end}_out4") for name, (start, end) in ways.items()]
    page = driven(tmp_path, road=crossing_road(), control="right_before_left", vehicles=vehicles)
    since = max(next(each["time"] for each in page.whys(name) if each["other"]) for name in ways)
    browser.open(page.path, f"t={since}&vehicle=north")
    assert browser.text("#chain").startswith("A circle of waits: ")


def test_a_queue_is_no_circle(browser, right_before_left):
    browser.open(right_before_left, "t=11&vehicle=v4")
    assert browser.text("#chain").startswith("It goes back to")


def test_the_address_keeps_up_with_playback(browser, lights):
    browser.open(lights)
    browser.press(" ")
    browser.wait_until(lambda: float(address(browser)["t"]) > 1)
    assert browser.text("#play") == "Pause"


def test_a_proofs_address_opens_the_same_property(browser, proof):
    browser.open(proof)
    last = browser.texts("#scene option")[-1]
    assert last != browser.texts("#scene option")[0]
    browser.choose("#scene", last)
    browser.press(".")
    note = browser.text("#note")
    browser.open(proof, browser.driver.current_url.partition("#")[2])
    assert (browser.text("#scene :checked"), browser.text("#clock"), browser.text("#note")) == (last, "tick 1", note)


def test_a_counterexample_says_what_is_forbidden_and_marks_the_moves(browser, proof):
    browser.open(proof, "property=no_swap")
    assert "No two vehicles may exchange their waypoints in one tick." in browser.text("#note")
    assert "move in the tick at fault" in browser.text("#legend")
    browser.click("#note button")
    assert browser.text("#clock") == "tick 1"
    moves = [moves for tick, moves in Data(proof).all("moves") if tick == 1]
    assert [["w1", "w2"], ["w2", "w1"]] in [sorted(each) for each in moves]


def test_keys_work_after_a_list_or_a_button_has_been_used(browser, lights):
    browser.open(lights)
    browser.choose("#span", "30 s")
    browser.press(*"." * 5)
    assert browser.seconds() == 1
    browser.click("#theme")
    theme = browser.find("html").get_attribute("data-theme")
    browser.press("n", " ")
    assert (address(browser)["vehicle"], browser.text("#play")) == ("v1", "Pause")
    assert browser.find("html").get_attribute("data-theme") == theme


@pytest.mark.parametrize("typed", ["V3", " v3 ", "v 3"])
def test_find_minds_neither_case_nor_spaces(browser, lights, typed):
    browser.open(lights)
    browser.find("#find").send_keys(typed, ENTER)
    browser.settle()
    assert address(browser)["vehicle"] == "v3"


def test_a_click_in_the_diagram_brings_the_map_into_view(browser, box):
    in_view = "const { top, bottom } = arguments[0].getBoundingClientRect(); return top > -2 && bottom < innerHeight"
    browser.open(box)
    browser.driver.execute_script("document.getElementById('diagram').scrollIntoView()")
    assert not browser.driver.execute_script(in_view, browser.find("#map"))
    browser.click("#diagram")
    assert browser.driver.execute_script(in_view, browser.find("#map"))


def test_the_fitted_map_names_its_exits_and_the_legend_its_words(browser, box):
    browser.open(box)
    arms = ("north", "east", "south", "west")
    assert {f"{arm}_{end}" for arm in arms for end in ("in", "out")} <= browser.written().keys()
    assert browser.written()["east_in"][1] < browser.written()["east_out"][1] - 20
    assert {"held", "authority", "arc"} <= {
        each.partition(":")[0] for each in browser.texts("#legend li") if ":" in each
    }


def test_a_collision(browser, tmp_path):
    events = [{"at": 2, "obstacle": [19, 0], "for": 3}]
    page = driven(tmp_path, road=straight_road(6), vehicles=[car("v", "w0", "w5", speed=8)], events=events)
    browser.open(page.path)
    assert "✕ 1 collision" in browser.text("#figures")
    assert "collision" in browser.text("#legend")
    before = browser.picture()
    (row,) = events_of_kind(browser, "collision")
    assert "obstacle1" in row
    browser.click("#events tbody button")
    assert browser.seconds() == pytest.approx(2.1, abs=0.2)
    assert browser.picture() != before


def test_a_closure(browser, tmp_path):
    events = [{"at": 1, "close": "w5", "for": 10}]
    page = driven(tmp_path, road=straight_road(8), vehicles=[car("v", "w0", "w7")], events=events)
    browser.open(page.path, "t=9&vehicle=v")
    assert browser.text("#signals").split() == ["Closed", "w5"]
    assert browser.text("#answer h2") == "Why is v waiting?"
    assert "w5" in browser.text("#answer")
    assert "closure" in browser.text("#legend")


def test_a_handover(browser, tmp_path):
    events = [{"at": 0, "driver_ready": "v"}, {"at": 2, "harsh": "v"}]
    page = driven(tmp_path, road=straight_road(10), vehicles=[car("v", "w0", "w9")], events=events)
    browser.open(page.path, "t=5&vehicle=v")
    assert "A human has taken over" in browser.text("#answer")
    assert "manual" in browser.text("#facts")


def test_a_humans_car(browser, tmp_path):
    vehicles = [car("human", "w2", "w9", connected=False, top_speed=3), car("v", "w0", "w9")]
    page = driven(tmp_path, road=straight_road(10), vehicles=vehicles)
    held = next(each for each in page.whys("v") if each["other"] == "human" and each["time"] > 5)
    browser.open(page.path, f"t={held['time']}&vehicle=v")
    browser.press("o")
    assert "no radio and a human drives it" in browser.text("#answer")
    assert "A human's vehicle" in browser.text("#facts")
    assert "no radio" in browser.text("#legend")


def test_an_interrupted_run(browser, tmp_path):
    def interrupt(event):
        if event.event == "arrived":
            raise KeyboardInterrupt

    scenario = write_scenario(tmp_path, straight_road(6), vehicles=[car("near", "w3", "w5"), car("far", "w0", "w5")])
    with pytest.raises(KeyboardInterrupt):
        api.drive(load_scenario(str(scenario)), tmp_path / "out", interrupt)
    browser.open(tmp_path / "out/report.html", "t=99&vehicle=far")
    assert "interrupted or failed" in browser.text("#note")
    assert "✕ 1 of 2 arrived" in browser.text("#figures")
    assert "w0 → w5" in browser.text("#facts")


def test_each_ride_of_the_taxi_has_its_events_beside_its_map(browser, tmp_path):
    assert main(["taxi", "--out", str(tmp_path)]) == 0
    browser.driver.get((tmp_path / "report.html").as_uri())
    browser.settle()
    rides = [re.findall(r"ride (\d):", each) for each in browser.texts("section table")]
    assert rides == [["1"], ["2"], ["3"], ["4"], ["5"], []]
    picture, events = browser.find("section svg").rect, browser.find("section table").rect
    assert (events["y"], events["x"] > picture["x"] + picture["width"]) == (picture["y"], True)
    assert set(browser.texts("td[style]")) == {"yellow", "orange", "red"}
    assert browser.count("svg .move") > 20
