"""The page as a person uses it. Whatever the browser complains of, such as a request to the network, fails a test."""

import pytest
from long_run import write_long_run
from pages import ENTER, ESCAPE, RIGHT, TAB, driven
from stories import car, straight_road, write_scenario

import traffic_gdl
from traffic_gdl.cli.main import main


def test_it_plays_pauses_and_stops_at_the_end(browser, lights):
    browser.open(lights)
    assert "4 of 4 arrived" in browser.text("#figures")
    at_first = browser.picture()
    browser.press(" ", " ")
    paused = browser.seconds()
    browser.settle()
    assert (browser.seconds(), browser.text("#play")) == (paused, "Play")
    browser.choose("#speed", browser.texts("#speed option")[-1])
    browser.click("#play")
    browser.wait_until(lambda: browser.text("#play") == "Play")
    assert browser.seconds() == float(browser.find("#scrubber").get_attribute("max")) > 10
    assert browser.picture() != at_first


def test_a_click_on_a_car_says_why_it_waits_and_for_whom(browser, tmp_path):
    vehicles = [car("leader", "w3", "w4", acceleration=0.3), car("follower", "w2", "w4")]
    page = driven(tmp_path, road=straight_road(5, spacing=6.5), vehicles=vehicles)
    browser.open(page.path, "t=1")
    browser.click("#map")  # The middle of the road is w2.
    answer = browser.text("#answer")
    assert "Why is follower waiting?" in answer
    assert f"{page.all('rule')[0]['place']} A vehicle may not enter a waypoint where another one stays." in answer
    browser.click("#other")
    assert browser.text("#answer h2") == "leader"
    browser.click("#map", down=200)
    assert "Click a vehicle" in browser.text("#answer")


def test_the_keyboard_alone_does_it_all(browser, lights):
    browser.open(lights)
    browser.press(*"." * 15)
    assert browser.seconds() == 3
    browser.press("n")
    assert browser.text("#present [aria-pressed=true] span") == "v1"
    browser.press("p", "p")
    assert "from b10 to b9 is closed" in browser.text("#answer")
    browser.press(ESCAPE, "w")
    assert "waiting?" in browser.text("#answer h2")
    reached = []
    while "find" not in reached and len(reached) < 30:
        browser.press(TAB)
        reached.append(browser.driver.switch_to.active_element.get_attribute("id"))
        browser.press(*[RIGHT] * (reached[-1] in ("map", "scrubber")))
    assert {"map", "play", "scrubber", "speed", "follow", "find"} <= set(reached)
    assert browser.seconds() == 4
    browser.press("v4", ENTER)
    assert "v4" in browser.text("#answer h2")
    browser.press("0")
    whole = browser.picture()
    browser.press("+")
    assert browser.picture() != whole
    browser.press("0")
    assert browser.picture() == whole


def test_the_diagram_the_delays_and_the_events_lead_to_their_moment(browser, lights):
    browser.open(lights)
    browser.click("#diagram")
    assert browser.seconds() == pytest.approx(float(browser.find("#scrubber").get_attribute("max")) / 2, abs=1)
    slowest = browser.text("#delays tbody button")
    browser.click("#delays tbody button")
    assert browser.text("#answer h2") == f"Why is {slowest} waiting?"
    browser.find("#event-text").send_keys("v3 arrived")
    assert browser.count("#events tbody tr") == 1
    browser.click("#events tbody button")
    assert f"{browser.seconds()} s" == browser.text("#events tbody button")


def test_it_follows_the_systems_theme_and_can_be_switched(browser, lights):
    shades = {}
    for scheme in ("dark", "light"):
        feature = {"name": "prefers-color-scheme", "value": scheme}
        browser.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [feature]})
        browser.open(lights)
        shades[scheme] = browser.picture()
    browser.click("#theme")
    assert browser.picture() == shades["dark"] != shades["light"]


def test_names_stay_text(browser, tmp_path):
    name, markup = "</script><img src=x>$data", "<b>&amp;</b>"
    road = straight_road(4)
    road["waypoints"][markup] = [40, 0]
    road["arcs"].append(["w3", markup])
    kif = f"(<= (next (stood ?v)) (stays ?v w0))\n; {name}\n(<= false (moves ?v w0 w1) (not (true (stood ?v))))"
    scenario = write_scenario(tmp_path, road=road, kif=kif, tick=3, vehicles=[car(name, "w0", markup)])
    traffic_gdl.run(traffic_gdl.load_scenario(scenario.rename(tmp_path / "<i>$script.yaml")), out=tmp_path)
    browser.open(tmp_path / "report.html", "t=2")
    browser.press("n")
    assert browser.text("h1") == "<i>$script"
    assert f"own.kif:3 {name}" in browser.text("#answer")
    assert markup in browser.text("#facts")
    assert name in browser.text("#events")
    assert browser.count("img, b, i") == 0


def test_a_long_run_puts_only_its_present_into_the_document(browser, tmp_path):
    write_long_run(tmp_path / "report.html", cars=200, seconds=360, period=0.5)
    browser.open(tmp_path / "report.html", "t=185&vehicle=car100")
    assert "200 of 200 arrived" in browser.text("#figures")
    assert browser.text("#other") == "car99"
    assert browser.count("tr") + browser.count("#present li") < 50
    assert (tmp_path / "report.html").stat().st_size < 100_000 + 200 * 1000


def test_a_counterexample_is_played_in_ticks(browser, tmp_path, capsys):
    road = straight_road(4)
    road["arcs"] += [arc[::-1] for arc in road["arcs"]]
    vehicles = [car("east", "w0", "w3"), car("west", "w3", "w0")]
    scenario = write_scenario(tmp_path, road=road, rules=["paper"], vehicles=vehicles)
    assert main(["prove", str(scenario), "--draw", str(tmp_path / "proof.html")]) == 1
    refuted = [line.split()[1].rstrip(":") for line in capsys.readouterr().out.splitlines() if "REFUTED" in line]
    browser.open(tmp_path / "proof.html")
    assert browser.text("#scene").split() == refuted
    browser.choose("#scene", "no_swap")
    browser.click("#map", down=200)
    browser.press(".", "n")
    assert browser.text("#clock") == "tick 1"
    assert "At w1: go w2." in browser.text("#answer")
    assert browser.text("#note").startswith("Refuted")


def test_a_road_alone_has_no_player(browser, tmp_path):
    scenario = write_scenario(tmp_path, road=straight_road(3), vehicles=[car("v", "w0", "w2")])
    assert main(["prove", str(scenario), "--draw", str(tmp_path / "road.html")]) == 0
    browser.open(tmp_path / "road.html")
    assert "3 waypoints, 2 arcs" in browser.text("#inventory")
    assert not browser.find("#play").is_displayed()


def test_the_mean_delay_counts_those_that_never_arrived_as_the_summary_does(browser, tmp_path):
    vehicles = [car("gone", "w3", "w4"), car("rooted", "w0", "w4"), car("waiting", "w0", "w4", depart=2)]
    events = [{"at": 0, "stall": "rooted"}]
    path = write_scenario(tmp_path, straight_road(5), vehicles=vehicles, events=events, time_limit=8)
    result = traffic_gdl.run(traffic_gdl.load_scenario(path), out=tmp_path / "out")
    browser.open(result.folder / "report.html")
    assert f"mean delay {result.mean_delay_s:.2f} s" in browser.text("#figures")
    assert "6.0 s, unfinished" in browser.text("#delays")
