"""Drives the dashboard in headless Chromium."""
import os
import shutil

import pytest

from conftest import wait_for

webdriver = pytest.importorskip("selenium.webdriver")

QUIET = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Browser:
    def __init__(self, folder):
        from selenium.webdriver.chrome.service import Service
        program, driver = shutil.which("chromium"), shutil.which("chromedriver")
        if not program or not driver:
            pytest.skip("chromium and chromedriver are not installed")
        options = webdriver.ChromeOptions()
        options.binary_location = program
        for flag in [*QUIET, f"--user-data-dir={folder}", *["--no-sandbox"] * (os.geteuid() == 0)]:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver = webdriver.Chrome(service=Service(driver), options=options)
        self.resize(1280, 900)

    def resize(self, width, height):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600})

    def open(self, url):
        self.driver.get(url)
        self.wait_for_text("#connection", "Live")

    def run(self, script, *args):
        return self.driver.execute_script(script, *args)

    def find(self, selector):
        return wait_for(lambda: self.run("return document.querySelector(arguments[0])", selector),
                        selector)

    def text(self, selector):
        return self.run("return Array.from(document.querySelectorAll(arguments[0]),"
                        " e => e.checkVisibility() ? e.innerText : '').join('\\n')", selector)

    def wait_for_text(self, selector, part):
        try:
            wait_for(lambda: part in self.text(selector), f"{part!r} in {selector}")
        except AssertionError as error:
            pytest.fail(f"{error}; the page says:\n{self.text('body')}\n{self.faults()}")

    def button(self, label, within="body"):
        """Waits until there is one with that label that can be pressed."""
        script = ("return Array.from(document.querySelectorAll(arguments[0] + ' button'))"
                  ".find(b => b.textContent === arguments[1] && !b.disabled)")
        return wait_for(lambda: self.run(script, within, label), f"the button {label}")

    def press(self, label, within="body"):
        """With the keyboard, so that every test shows that that is enough."""
        self.button(label, within).send_keys("\n")

    def drag(self, selector, start, end):
        """Across the middle of the element, between those fractions of its width."""
        box = self.run("return arguments[0].getBoundingClientRect()", self.find(selector))
        for kind, at in [("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)]:
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", {
                "type": kind, "button": "left", "clickCount": 1,
                "x": box["x"] + at * box["width"], "y": box["y"] + box["height"] / 2})

    def type(self, keys):
        """Into whatever has the focus, as a bar-code scanner does."""
        webdriver.ActionChains(self.driver).send_keys(keys).perform()

    def check_layout(self, name):
        """The page must fit a phone and a desktop. $SCREENSHOTS names a folder for pictures."""
        for width, height in (390, 800), (1280, 900):
            self.resize(width, height)
            wait_for(lambda: self.run("return document.documentElement.scrollWidth") <= width,
                     f"{name} to fit {width} pixels")
            if folder := os.environ.get("SCREENSHOTS"):
                self.driver.save_screenshot(f"{folder}/{name}-{width}.png")

    def faults(self):
        """Errors of scripts and of the content security policy since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] == "SEVERE" and entry["source"] != "network"]
