"""Reading a page: its data without a browser, and the page itself in headless Chromium."""

import base64
import gzip
import json
import os
import re
import shutil
from contextlib import contextmanager

import pytest
from stories import write_scenario

import traffic_gdl

TAB, ENTER, ESCAPE, RIGHT = "\ue004", "\ue007", "\ue00c", "\ue014"
_QUIET = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
_NOTE_WHAT_IS_WRITTEN = """{
  const pen = CanvasRenderingContext2D.prototype, { fillText, drawImage } = pen;
  pen.fillText = function (text, x, y) {
    (this.canvas.written ??= new Map()).set(text, [x, y]);
    fillText.apply(this, arguments);
  };
  pen.drawImage = function (source) {
    this.canvas.written = new Map([...(this.canvas.written ?? []), ...(source.written ?? [])]);
    drawImage.apply(this, arguments);
  };
}"""


def driven(folder, **keys):
    """The page of a whole run."""
    traffic_gdl.run(traffic_gdl.load_scenario(write_scenario(folder, **keys)), out=folder / "out")
    return Data(folder / "out/report.html")


class Data:
    def __init__(self, path):
        self.path = path
        packed = re.search(r'type="application/gzip">(.*?)</script>', path.read_text(encoding="utf-8"))[1]
        self._lines = [json.loads(line) for line in gzip.decompress(base64.b64decode(packed)).splitlines()]

    def all(self, kind):
        return [value for each, value in self._lines if each == kind]

    def thing(self, name):
        return next(each for each in self.all("thing") if each["name"] == name)

    def why(self, name, time):
        return [each for each in self.whys(name) if each["time"] <= time][-1]

    def whys(self, name):
        rules = self.all("rule")
        return [
            {"time": time, "brief": brief, "text": text, "other": other, "rules": [rules[n]["place"] for n, _ in found]}
            for time, brief, text, other, found in self.thing(name)["why"]
        ]


@contextmanager
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium, of the test extra, is not installed")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not (program and (driver := shutil.which("chromedriver"))):
        pytest.skip("Chromium or its chromedriver is not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium refuses to start its sandbox as root.
    for flag in ("headless", "window-size=1400,1000", *_QUIET.split(), *["no-sandbox"] * is_root):
        options.add_argument(f"--{flag}")
    # With the driver's path given, selenium downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield Browser(started)


class Browser:
    def __init__(self, driver):
        self.driver = driver
        driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": _NOTE_WHAT_IS_WRITTEN})

    def open(self, path, fragment=""):
        self.driver.get("about:blank")
        self.driver.get(f"{path.as_uri()}#{fragment}")
        self.wait_until(lambda: "Loading" not in self.text("#note"))

    def wait_until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        WebDriverWait(self.driver, 120, 0.02).until(lambda _: condition())
        self.settle()

    def settle(self):
        """Until what has been asked for is drawn. Any complaint of the browser's fails the test."""
        self.driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
        assert [each for each in self.driver.get_log("browser") if each["level"] == "SEVERE"] == []

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def count(self, selector):
        return len(self.driver.find_elements("css selector", selector))

    def text(self, selector):
        return self.find(selector).text

    def press(self, *keys):
        for key in keys:
            self.driver.switch_to.active_element.send_keys(key)
            self.settle()

    def click(self, selector, right=0, down=0):
        """So many pixels from its middle."""
        from selenium.webdriver import ActionChains

        self.driver.execute_script("arguments[0].scrollIntoView({block: 'nearest'})", self.find(selector))
        ActionChains(self.driver, 0).move_to_element_with_offset(self.find(selector), right, down).click().perform()
        self.settle()

    def choose(self, selector, text):
        """In a list, with the mouse, which leaves the focus there."""
        from selenium.webdriver.support.select import Select

        self.driver.execute_script("arguments[0].focus()", self.find(selector))
        Select(self.find(selector)).select_by_visible_text(text)
        self.settle()

    def texts(self, selector):
        return [each.text for each in self.driver.find_elements("css selector", selector)]

    def seconds(self):
        return float(self.text("#clock").split()[0])

    def written(self, selector="#map"):
        """The words that a canvas has on it, each with its place in pixels."""
        return self.driver.execute_script("return Object.fromEntries(arguments[0].written)", self.find(selector))

    def picture(self, selector="#map"):
        return self.driver.execute_script("return arguments[0].toDataURL()", self.find(selector))
