"""The world over time: what a run's frames hold, and what a browser makes of them."""

import re
import shutil

import numpy as np
import pytest

import pipage
from pipage.report.animation import animation
from pipage.rundir.folders import RunFolder
from pipage.rundir.frames import read_frames

NAME = "</script><img src=x onerror=alert(1)>"


class Parting(pipage.World):
    """The second agent walks away from the first, one unit a round, and out of range after ten."""

    horizon, radio_range = 24, 9.5

    def __init__(self, agents, rng):
        self.sites, self.round = {NAME: ["wait"], "walker": ["walk"]}, 0

    def benefits(self):
        return [[self.round, 0]]

    def step(self, played):
        self.round += 1

    def places(self):
        return [[0, 0], [-self.round, 1]]

    def targets(self):
        return [[5, 5]] * (self.round % 3)


def parting(path, **given):
    given = {"topology": "geometric", "engine": "inline", "report": False} | given
    pipage.run(world=Parting, out=path, **given)
    return read_frames(path / "frames.csv")


@pytest.mark.parametrize(("algorithm", "linked"), [("local-greedy", 10), ("feasible", 10), ("random", 0)])
def test_frames_show_each_round_as_it_was_even_within_a_block(algorithm, linked, tmp_path):
    frames = parting(tmp_path, algorithm=algorithm)
    assert [(f.round, f.reward, f.places[1, 0], len(f.targets)) for f in frames] == [
        (t + 1, t, -t, t % 3) for t in range(24)
    ]
    assert [len(frame.links) for frame in frames] == [2] * linked + [0] * (24 - linked)


def test_frames_leave_out_the_links_that_a_fault_took_down(tmp_path):
    frames = parting(tmp_path, topology="ring", fault="partition:from=0.25:to=0.5")
    assert [frame.round for frame in frames if not len(frame.links)] == list(range(7, 13))


def test_sites_astride_the_date_line_are_drawn_side_by_side(tmp_path):
    places = {"latitude": [60, 60, 61], "longitude": [179, -179, 180]}
    pipage.run(events=places, sites=places, radius=30, horizon=5, engine="inline", report=False, out=tmp_path)
    data = animation(RunFolder(tmp_path).record(), read_frames(tmp_path / "frames.csv")).data
    west, east, north = np.reshape(data["sites"], (3, 2))
    assert (east[0] - west[0]) / data["reach"] == pytest.approx(110 / 30, rel=0.02)
    assert (west[1] - north[1]) / data["reach"] == pytest.approx(111 / 30, rel=0.02)
    assert data["frames"][0]["targets"] == west.tolist()


@pytest.mark.slow
def test_in_a_browser_the_slider_and_the_button_move_the_picture(tmp_path):
    installed = filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser")))
    if not (chromium := next((path for path in installed if not path.startswith("/snap/")), None)):
        pytest.skip("neither Chrome nor Chromium is installed, other than as a snap, which can't read /tmp")
    from playwright.sync_api import expect, sync_playwright

    parting(tmp_path, report=True)
    events, address = [], (tmp_path / "report.html").as_uri()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        for kind in ("dialog", "console", "pageerror"):
            page.on(kind, lambda event: events.append(event))
        page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
        page.goto(address)
        status, links = page.locator("#animation output"), page.locator("#animation .links")
        expect(status).to_have_text("Round 24 of 24: reward 23, 0 links up")
        apart = page.locator("#animation .agents").bounding_box()["width"]
        expect(links).to_have_attribute("d", "")
        page.get_by_label("Round", exact=True).fill("4")
        expect(status).to_have_text("Round 5 of 24: reward 4, 1 link up")
        expect(links).to_have_attribute("d", re.compile(r"^M[\d ]+L[\d ]+$"))
        assert page.locator("#animation .agents").bounding_box()["width"] < apart / 3
        expect(page.locator("#animation text").first).to_contain_text(NAME[:6])
        page.get_by_role("button", name="Play").click()
        expect(status).to_contain_text("Round 24 of 24", timeout=60_000)
        expect(page.get_by_role("button", name="Play")).to_be_visible()
    assert events == [address]
