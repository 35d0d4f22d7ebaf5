"""The folder of a manager that runs for days, and the page while a run goes on."""

from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

from stories import FOUR_CARS, Run, run_until, straight_road, write_scenario

from traffic_gdl.protocol.actor import Job
from traffic_gdl.protocol.messages import Announcement, Report
from traffic_gdl.report.board import Setting
from traffic_gdl.report.logbook import Logbook
from traffic_gdl.report.watch import Watch
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.recording import recorder_for
from traffic_gdl.simulation.runner import Runner


def test_a_logbook_keeps_only_so_many_periods_each_with_its_own_guests(tmp_path):
    scenario, out = load_scenario(str(write_scenario(tmp_path, road=straight_road(3)))), tmp_path / "out"
    (out / "earlier/notes").mkdir(parents=True)
    logbook = Logbook(out, Setting("junction", scenario.setup, {}), period=10.0, kept=3)
    for step in range(600):
        now, name = 1000 + step / 10, f"guest{step // 100}"
        for job in (each for each in logbook.update(now) if isinstance(each, Job)):
            assert not logbook.receive(job.run(), now)
        logbook.receive(Announcement(name, "w2", Body()), now)
        logbook.receive(Report(name, now, 1, step + 1, Pose(step % 100 / 10, 0, 0), 1.0), now)
    logbook.close()
    earlier = list(out.glob("earlier/2*"))
    assert sorted(name for folder in earlier for name in Run(folder).tracks) == ["guest2", "guest3", "guest4"]
    assert all((folder / "report.html").exists() for folder in [*earlier, out])
    assert list(Run(out).tracks) == ["guest5"]
    assert (out / "earlier/notes").exists()


def test_the_live_page_keeps_up_with_the_run(browser, tmp_path):
    scenario = load_scenario(str(write_scenario(tmp_path, vehicles=FOUR_CARS)))
    with recorder_for(scenario, tmp_path / "out") as recorder, closing(Watch("four")) as watch, ExitStack() as stack:
        stack.callback(browser.driver.get, "about:blank")  # Else the browser complains to the next test of the server.
        runner = Runner(scenario, recorder)

        def shows(seconds):
            watch.refresh(recorder.chronicle)
            return browser.count("#present button") == 4 and browser.seconds() >= seconds

        run_until(runner, 2)
        browser.driver.get(watch.url)
        browser.wait_until(lambda: shows(1))
        browser.choose("#event-kind", "accepted (4)")
        for seconds in (4, 6):
            run_until(runner, seconds)
            browser.wait_until(lambda seconds=seconds: shows(seconds - 1))
        assert "This is live" in browser.text("#note")
        assert browser.find("#event-kind").get_attribute("value") == "accepted"


def test_the_server_is_for_this_machine_and_takes_no_commands():
    with closing(Watch("four")) as watch:
        address = urlsplit(watch.url)

        def status(method, path, **headers):
            with closing(HTTPConnection(address.netloc)) as connection:
                connection.request(method, path, headers=headers)
                return connection.getresponse().status

        assert address.hostname == "127.0.0.1"
        assert (status("GET", "/"), status("GET", "/", Host="elsewhere.example")) == (200, 403)
        assert (status("POST", "/"), status("GET", "/../tracks.csv"), status("GET", "/news?page=x")) == (501, 404, 400)
