"""`pipage watch`: what it reads from a run's directory, what it serves, and what a browser shows."""

import contextlib
import html
import http.client
import json
import re
import shutil
import signal
import socket
import threading

import numpy as np
import pytest
from stage import free_port

import pipage
from pipage.launcher.outages import outages
from pipage.launcher.watching import Watch, watch_server
from pipage.report.watch_page import WatchPage
from pipage.rundir.following import Follower, Outage
from pipage.rundir.tail import Tail

pytest_plugins = ["stage"]

NAME = "</script><img src=x onerror=alert(1)>"
QUICK = {"engine": "inline", "report": False}


class Rising(pipage.World):
    """Round t, from 0, pays t to a team in which the first agent plays."""

    horizon = 20

    def __init__(self, agents, rng):
        self.sites, self.round = {NAME: ["work"], "idle": ["rest"]}, 0

    def benefits(self):
        return [[self.round, 0]]

    def step(self, played):
        self.round += 1


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The first agent is silent in rounds 6 to 10."""
    path = tmp_path_factory.mktemp("finished")
    faults = {"fault": "silence:from=0.25:to=0.5", "loss": 0.3, "delta": 0.1}
    pipage.run(world=Rising, algorithm="local-greedy", out=path, **faults | QUICK)
    return path


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def rewind(run, rounds, **summary):
    """Make the directory look as it did after so many rounds."""
    for table in ("blocks.csv", "frames.csv"):
        (run / table).write_text("".join((run / table).read_text().splitlines(True)[: rounds + 1]))
    whole = json.loads((run / "summary.json").read_text())
    (run / "summary.json").write_text(json.dumps(whole | {"status": "interrupted"} | summary))


def log(run, *lines):
    with (run / "logs/coordinator.log").open("a") as file:
        file.writelines(f"2030-01-01 10:00:00 {line}\n" for line in lines)


def shown(watch):
    """The text of each part of the page."""
    parts = watch.changes([]).items()
    return {name: html.unescape(" ".join(re.sub("<.*?>", " ", one["html"]).split())) for name, one in parts}


@contextlib.contextmanager
def serving(path):
    """Gives a function that makes a request, and returns the status and the body."""
    with watch_server(path, 0) as server:
        assert server.server_address[0] == "127.0.0.1"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()

        def get(route, **headers):
            with contextlib.closing(http.client.HTTPConnection(*server.server_address)) as connection:
                connection.request("GET", route, headers=headers)
                reply = connection.getresponse()
                return reply.status, reply.read().decode()

        try:
            yield get
        finally:
            server.shutdown()


def test_a_tail_reads_each_whole_line_once_and_notices_a_cut(tmp_path):
    file, batches = tmp_path / "lines", []
    tail = Tail(file, "", lambda text, lines: batches.append(lines) or text + "".join(lines))
    assert tail.read() == ""
    for content in ("a\nb", "a\nbc\n", "a\nbc\n", "a\n", "x\ny\nz\n"):
        file.write_text(content)
        assert tail.read() == content[: content.rfind("\n") + 1]
    assert batches == [["a\n"], ["bc\n"], ["a\n"], ["x\n", "y\n", "z\n"]]
    (tmp_path / "other").write_text("w\ny\nz\n")
    (tmp_path / "other").replace(file)
    assert tail.read() == "w\ny\nz\n"


def test_a_finished_run_is_shown_with_its_own_numbers(finished):
    result, page, run = pipage.load(finished), shown(Watch(finished)), Follower(finished).snapshot()
    assert run.spans["reward"].tolist() == [0 if 5 <= t < 10 else t for t in range(20)]
    assert outages(run) == [Outage(NAME, 6, 10, "silence")]
    assert page["status"].endswith("Complete: 20 rounds.")
    assert "The team 7.75 Random play 9.5 " in page["reward"]
    assert result.dropped and re.search(
        rf"Sent {result.messages} .* Dropped {result.dropped}$", page["messages"]
    )
    assert page["warnings"].startswith("--delta has no effect")
    assert page["outages"].endswith(f"{NAME} 6 to 10 Silenced by --fault")
    chart = Watch(finished).parts()["reward"]
    assert '<rect x="25.0%" width="25.0%"' in chart and " 97.5,5.0 100.0,5.0" in chart  # 19 of 20


def test_a_run_of_the_first_release_is_shown(root):
    page = shown(Watch(root / "tests/format-1/run"))
    assert "pb-spr on trap with 2 agents" in page["status"] and page["map"].startswith("No map")
    assert "The team 1.087 Best fixed set 1.8 Random play 1.27" in page["reward"]


def test_it_waits_and_then_follows_a_run_that_is_cut_back_resumed_and_replaced(finished, tmp_path):
    watch = Watch(run := tmp_path / "run")
    assert "does not exist yet" in shown(watch)["status"] and not run.exists()
    shutil.copytree(finished, run)
    assert "Complete" in shown(watch)["status"]
    assert re.search(r"holds no run yet.* watch \S*run instead", shown(Watch(tmp_path))["status"])

    rewind(run, 8)
    page = shown(watch)
    assert page["status"].endswith("Playing: 8 of 20 rounds.") and "The team 1.25 " in page["reward"]
    assert "Round 8 of 20: reward 0, 0 links up" in page["map"] and '"out":[0]' in page["map"]
    assert "6 to 10 (now)" in page["outages"]

    rewind(run, 3, error="the disk is full")
    page = shown(watch)
    assert page["status"].endswith("Stopped after 3 of 20 rounds.") and '"out":[]' in page["map"]
    assert page["warnings"].startswith("the disk is full To finish it: pipage resume")

    for name in ("blocks.csv", "frames.csv", "summary.json"):
        shutil.copy(finished / name, run)
    assert shown(watch) == shown(Watch(run)) and "The team 7.75 " in shown(watch)["reward"]

    pipage.run("trap", horizon=30, out=run, force=True, **QUICK)
    assert shown(watch) == shown(Watch(run)) and "Complete: 30 rounds" in shown(watch)["status"]


def test_a_run_that_writes_nothing_is_not_said_to_play(run, monkeypatch):
    rewind(run, 8)
    monkeypatch.setattr("pipage.report.watch_page._QUIET_SECONDS", -1)
    page = shown(Watch(run))
    assert page["status"].endswith("Quiet after 8 of 20 rounds.") and "it was killed" in page["warnings"]


def test_a_lost_process_is_an_outage_until_the_team_starts_again(run):
    rewind(run, 12, engine="processes", parameters={"L": 4})
    watch = Watch(run)
    log(run, "agent idle joined from tcp://127.0.0.1:1", "agent idle died, froze or was cut off")
    assert "Waiting for agent idle, after 12 of 20 rounds." in shown(watch)["status"]
    log(run, "all agents have joined; playing from block 3", "agent b exited with status -9 (signal 9)")
    assert outages(watch.follower.snapshot())[1:] == [
        Outage("idle", 9, 9, "lost"),
        Outage("b", 13, None, "lost"),
    ]
    rewind(run, 12, engine="inline")
    assert "Playing" in shown(watch)["status"]


def test_the_reply_stays_small_on_a_long_run_with_many_outages(run):
    scenario, blocks = run / "scenario.toml", run / "blocks.csv"
    scenario.write_text(scenario.read_text().replace("horizon = 20", "horizon = 20000"))
    header = blocks.read_text().splitlines(True)[0]
    blocks.write_text(header + "".join(f"{n},{n},1,{n % 2},,,0,0,0,0.0,2,9,1\n" for n in range(1, 20_001)))
    log(run, *["agent idle exited with status 1", "all agents have joined; playing from block 3"] * 100)
    watch = Watch(run)
    assert len(json.dumps(watch.changes([]))) < 15_000 and "81 more" in shown(watch)["outages"]
    assert np.array_equal(watch.follower.snapshot().spans["reward"], [100] * 100)
    assert shown(watch)["messages"].endswith("Dropped 20,000")


def test_the_server_gives_its_page_and_what_changed_and_nothing_else(run):
    def files():
        return {file: file.stat().st_mtime_ns for file in (run, *run.rglob("*"))}

    before = files()
    with serving(run) as get:
        assert get("/")[0] == get("/", Host="localhost:8000")[0] == 200
        parts = json.loads(get("/state")[1])
        assert not any("<img" in part["html"] for part in parts.values())
        known = [part["digest"] for name, part in parts.items() if name != "map"]
        assert list(json.loads(get(f"/state?{','.join(known)}")[1])) == ["map"]
        assert {get(route)[0] for route in ("/summary.json", "/../run/summary.json", "/state/")} == {404}
        hosts = ("example.org", "127.0.0.1.example.org", "localhost:1@example.org", "")
        assert {get("/state", Host=host)[0] for host in hosts} == {403}
        assert files() == before
        (run / "summary.json").write_text("{")
        assert "cannot read" in json.loads(get("/state")[1])["status"]["html"]


@pytest.mark.parametrize(
    ("file", "content", "watched", "cause"),
    [
        ("notes.txt", "", "notes.txt", "is a file"),
        ("notes.txt", "", "notes.txt/run", "is a file"),
        ("sweep.json", "{}", "", r"one of its trials, such as \S+trials/0001"),
        ("setup.json", '{"format": 99}', "", "upgrade Pipage"),
        ("blocks.csv", "1,2\n", "", "is damaged"),
    ],
)
def test_what_cannot_be_watched_is_bad_input(run, file, content, watched, cause):
    (run / file).write_text(content)
    with pytest.raises(pipage.InputError, match=cause):
        watch_server(run / watched, 0)


def test_a_port_in_use_is_bad_input_only_if_it_was_asked_for(run, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(pipage.InputError, match=f"cannot listen on port {port}"):
            watch_server(run, port)
        monkeypatch.setattr("pipage.launcher.watching._USUAL_PORT", port)
        with watch_server(run, None) as server:
            assert server.server_address[1] != port


@pytest.mark.slow
def test_a_browser_follows_a_real_run_and_outlasts_the_server(stage, finished):
    installed = filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser")))
    if not (chromium := next((path for path in installed if not path.startswith("/snap/")), None)):
        pytest.skip("neither Chrome nor Chromium is installed, other than as a snap")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    port, events = free_port(), []
    url = f"http://127.0.0.1:{port}/"

    def watch(path):
        process = stage.start("watch", path, "--port", port)
        assert url in process.stdout.readline()
        return process

    def played():
        return sum(row["rounds"] for row in pipage.load(stage.out).blocks)

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        for kind in ("dialog", "pageerror"):
            page.on(kind, lambda event: events.append(event))
        page.on("request", lambda request: request.url.startswith(url) or events.append(request.url))
        status, gone = page.locator(".answer"), page.get_by_role("alert")
        server = watch(stage.out)
        page.goto(url)
        expect(status).to_contain_text("Waiting for a run to begin")

        player = stage.play(fault="silence:agent=2:from=0.5:to=0.8")
        stage.reach(1)
        stage.cli.until(lambda: played() > 100)
        expect(status).to_contain_text(re.compile(r"1\d\d of 400 rounds"))
        expect(page.locator("#outages")).to_contain_text("201 to 320 (to come)")
        expect(page.locator("#animation .links")).to_have_attribute("d", re.compile(r"^M[\d ]+L[\d ]+$"))
        stage.process_of(1).kill()
        expect(page.locator("#outages")).to_contain_text(re.compile(r"went back to \d+Its process was lost"))
        stage.open(1)
        stage.reach(2)
        expect(page.locator("#animation output")).to_have_text(re.compile(r"Round 2[56]\d of 400.* 0 links"))
        expect(page.locator("#animation .out")).to_have_attribute("d", re.compile("^M"))
        stage.open(2)
        stage.ends(player)
        expect(status).to_have_text("Complete: 400 rounds.")
        mean = pipage.load(stage.out).mean_reward
        assert float(page.locator(".key b").first.inner_text()) == pytest.approx(mean, rel=1e-3)

        expect(gone).to_be_hidden()
        server.send_signal(signal.SIGINT)
        assert stage.ends(server, 130).strip() == "pipage: interrupted." and stage.left_nothing()
        expect(gone).to_be_visible()
        watch(finished)
        expect(status).to_have_text("Complete: 20 rounds.")
        expect(gone).to_be_hidden()
        expect(page.locator("#outages td").first).to_have_text(NAME)
    assert events == []


def test_the_map_is_drawn_again_when_only_the_outages_change(finished):
    seen, page, down = Follower(finished).snapshot(), WatchPage(finished), [Outage("idle", 1, 20, "down")]
    whole = page.of_run(seen, [])["map"]
    assert whole != page.of_run(seen, down)["map"] == WatchPage(finished).of_run(seen, down)["map"]
    assert page.of_run(seen, [])["map"] == whole
