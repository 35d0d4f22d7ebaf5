"""A made-up hour on the crossing, fed to the real reporter. As a script it measures the page: long_run.py FOLDER"""

import sys
import time
from pathlib import Path

from traffic_gdl.protocol.messages import Authority, Course, Event, Report
from traffic_gdl.protocol.plan import Player
from traffic_gdl.report.board import Setting, Traveller
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.recorder import Arrival, Frame, Sample
from traffic_gdl.scenario.scenario import load_scenario


def write_long_run(path, cars=2000, seconds=3600.0, period=0.2):
    """Each car takes one of the scenario's four trips, and is held for a while by the one before it."""
    scenario = load_scenario("crossing")
    trips = [(each, scenario.free_path(each)) for each in scenario.vehicles[:4]]
    travellers = {
        f"car{n}": Traveller(v.start, v.destination, v.body, v.limits, Player(f"car{n}", v.destination, "4.5x1.8"))
        for n in range(cars)
        for v, _ in [trips[n % 4]]
    }
    chronicle, on_road, born, now = Chronicle(Setting("an hour", scenario.setup, travellers)), {}, 0, 0.0
    while born < cars or on_road:
        while born < cars and born * seconds / cars <= now:
            (vehicle, way), name, on_road[born] = trips[born % 4], f"car{born}", now
            route = tuple(scenario.road.route(vehicle.start, vehicle.destination))
            chronicle.receive(Course(name, 1, 1, way.poses.ravel(), way.step, way.speed_limits, -1.0, route), now)
            chronicle.receive(Event(now, name, "accepted", f"{route[-1]} at {born}, exit at {born + 1}"), now)
            born += 1
        samples = []
        for number, since in list(on_road.items()):
            (vehicle, way), name, delay = trips[number % 4], f"car{number}", number * 7 % 13
            is_held = 4 <= now - since < 4 + delay
            progress, speed = 10 * (min(now - since, 4) + max(now - since - 4 - delay, 0)), 0.0 if is_held else 10.0
            if progress > way.last * way.step:
                del on_road[number]
                chronicle.receive(Arrival(name, vehicle.destination, now, delay), now)
                chronicle.receive(Event(now, name, "arrived", f"at {vehicle.destination}"), now)
                continue
            pose, limit, reason = way.pose(progress), progress + 3 * speed, f"car{number - 1}" * is_held
            chronicle.receive(Report(name, now, 1, 1, pose, speed, origin=1, progress=progress, limit=limit), now)
            chronicle.receive(Authority(name, 1, 1, Course(name), progress, limit, reason=reason), now)
            samples.append(Sample(name, pose, speed, vehicle.body))
        chronicle.receive(Frame(now, tuple(samples)), now)
        now += period
    chronicle.write(path)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parent.parent))
    from pages import chromium

    page, began = Path(sys.argv[1], "report.html").resolve(), time.process_time()
    write_long_run(page)
    print(f"{page.stat().st_size / 1e6:.1f} MB, made in {time.process_time() - began:.1f} s of CPU")
    with chromium() as browser:
        browser.driver.execute_cdp_cmd("Performance.enable", {"timeDomain": "threadTicks"})

        def busy():
            metrics = browser.driver.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        browser.open(page, "t=1800&vehicle=car1000")
        print(f"Opened in {(opened := busy()):.2f} s of the page's thread")
        browser.click("#play")
        browser.driver.execute_async_script(
            "let left = 120; const next = () => (left-- ? requestAnimationFrame(next) : arguments[0]()); next();"
        )
        print(f"Plays at {(busy() - opened) / 120 * 1000:.1f} ms a frame")
