"""Worker processes, and sweeps on hosts in an unusual state."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

import pipage
from pipage.launcher.sweeps import dispatch, player, pools, workers
from pipage.scenarios.config.settings import Settings

SMALL = ("trap", "--algorithm", "feasible", "--trials", 1, "--horizon", 10, "--no-report")
SLEEPER = """
import os, pathlib, time
import pipage

class Sleeper(pipage.Learner):
    def act(self, block, views):
        pathlib.Path(f"asleep-{self.seat.seed}").touch()
        time.sleep(600)
"""


@pytest.fixture
def in_worker():
    hired = workers.WorkerGroup()
    yield lambda *call: hired.run(workers.pack_call(*call))
    hired.close()


def script(folder, text, **options):
    (folder / "script.py").write_text(text)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, timeout=200, **options
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_a_daemonic_process_without_semaphores_sweeps_a_scripts_own_objective(tmp_path):
    text = """
import _multiprocessing, multiprocessing
import pipage

def work():
    _multiprocessing.SemLock = None
    given = {"sites": list("abcd"), "agents": 2, "horizon": 10, "trials": 1, "algorithm": "feasible"}
    for engine in ("inline", "processes"):
        print(pipage.compare(objective=lambda s: len(s) ** 0.5, engine=engine, **given).status, flush=True)

process = multiprocessing.get_context("fork").Process(target=work, daemon=True)
process.start()
process.join()
"""
    assert script(tmp_path, text) == "complete\ncomplete\n"


@pytest.mark.slow
def test_a_thread_sweeps_after_the_main_thread_has_ended(tmp_path):
    text = """
import threading
from pipage import compare

def work():
    threading.main_thread().join()
    print(compare("trap", algorithm="random", horizon=10, trials=1).status)

threading.Thread(target=work).start()
"""
    assert script(tmp_path, text) == "complete\n"


@pytest.mark.slow
def test_python_m_pipage_sweeps_beside_files_that_hide_other_modules(tmp_path):
    for name in (
        "queue",
        "random",
        "json",
        "signal",
        "select",
        "socket",
        "numpy",
        "click",
        "cloudpickle",
        "crew",
    ):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')\n")
    command = [sys.executable, "-m", "pipage", "compare", *map(str, SMALL), "--engine=processes", "--out=o"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=200)
    assert pipage.load(tmp_path / "o").status == "complete"


def test_a_worker_has_the_modules_of_its_parent_and_else_the_standard_ones(tmp_path, monkeypatch, in_worker):
    for name in ("queue", "this", "wave"):
        (tmp_path / f"{name}.py").write_text("mine = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    try:
        assert __import__("this").mine
        mine = in_worker(lambda: [hasattr(__import__(name), "mine") for name in ("queue", "this", "wave")])
    finally:
        del sys.modules["this"]
    assert mine == [False, True, False]


def test_closed_streams_and_a_deleted_directory_leave_the_pipes_alone(tmp_path):
    text = """
import os
from pipage.launcher.host import open_standard_streams
from pipage.launcher.sweeps.workers import WorkerGroup, pack_call

def noisy():
    print("to nobody", flush=True)
    return os.write(1, b"x" * 9) + os.write(2, b"x" * 9) + len(os.read(0, 1))

out = os.dup(1)
os.mkdir("gone"), os.chdir("gone"), os.rmdir("../gone")
os.closerange(0, 3)
open_standard_streams()  # as every command and Python call does first
workers = WorkerGroup()
for _ in range(2):
    os.write(out, b"%d " % workers.run(pack_call(noisy)))
    noisy()
workers.close()
"""
    assert script(tmp_path, text) == "18 18 "


def test_a_worker_is_reused_until_it_dies_or_idles(cli, in_worker, monkeypatch):
    first = in_worker(os.getpid)
    with pytest.raises(pipage.RunError, match="SystemExit: 3"):
        in_worker(sys.exit, 3)
    assert in_worker(os.getpid) == first
    process = psutil.Process(first)
    process.kill()
    cli.until(lambda: process.num_threads() == 1 and ended(process))
    monkeypatch.setattr(workers, "_IDLE_SECONDS", 0.1)
    second = in_worker(os.getpid)
    cli.until(lambda: not psutil.pid_exists(second), 5)


def test_a_program_keeps_its_workers_while_nothing_has_changed_and_leaves_none(tmp_path):
    text = """
import os, pathlib
import psutil
import pipage

def sweep(**given):
    (row,) = pipage.compare(**{"scenario": "trap", "algorithm": "random"} | given, horizon=5, trials=1).trials
    print(row["error"], *(child.pid for child in psutil.Process().children()), sep="|")

sweep()
sweep(scenario=None, objective=lambda sites: len(sites), sites=list("abcd"), agents=2)
os.environ["CHANGED"] = "1"
sweep()
for word in ("before", "afterwards"):
    pathlib.Path("helper.py").write_text(f"WORD = {word!r}")
    sweep(algorithm="mine.py:Mine")
sweep()
"""
    (tmp_path / "mine.py").write_text(
        "import pipage, helper\n"
        "class Mine(pipage.Learner):\n"
        "    def act(self, block, views): raise ValueError(helper.WORD)\n"
    )
    lines = script(tmp_path, text).splitlines()
    first, second, changed, before, afterwards, last = (line.split("|") for line in lines)
    assert first == second != changed and first[0] == "None" and len(changed) == len(last) == 2
    assert "before" in before[-1] and "afterwards" in afterwards[-1]
    assert not psutil.pid_exists(int(last[1]))


def test_a_kept_worker_runs_a_learner_s_file_anew_in_each_sweep(tmp_path):
    text = """
import pathlib, psutil, pipage
for word in ("first", "second"):
    pathlib.Path("word.txt").write_text(word)
    (row,) = pipage.compare("trap", algorithm="mine.py:Mine", horizon=5, trials=1).trials
    print(word in row["error"], *(child.pid for child in psutil.Process().children()))
"""
    (tmp_path / "mine.py").write_text(
        "import pipage\n"
        "WORD = open('word.txt').read()\n"
        "class Mine(pipage.Learner):\n"
        "    def act(self, block, views): raise ValueError(WORD)\n"
    )
    first, second = (line.split() for line in script(tmp_path, text).splitlines())
    assert first == second and first[0] == "True" and len(first) == 2


def test_a_commands_forked_workers_crash_alone_and_draw_their_own_numbers(cli):
    (cli.folder / "mine.py").write_text(
        "import os, numpy, pipage\n"
        "class Mine(pipage.Learner):\n"
        "    def act(self, block, views):\n"
        "        if self.seat.seed == 2: os._exit(7)\n"
        "        raise ValueError(numpy.random.random())\n"
    )
    flags = ("--algorithm", "mine.py:Mine", "--trials", 4, "--jobs", 2, "--horizon", 5, "--method", "none")
    cli("compare", "trap", *flags, "--seed", 0, "--no-report", "--out", "o", status=1)
    errors = [row["error"] for row in pipage.load(cli.folder / "o").trials]
    assert ["status 7" in error for error in errors] == [False, False, True, False]
    assert len(set(errors)) == 4


def test_a_crash_is_noticed_although_the_call_has_forked(cli, in_worker, tmp_path):
    def crash():
        if child := os.fork():
            (tmp_path / "child").write_text(str(child))
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(600)

    with pytest.raises(pipage.RunError, match="signal 9"):
        in_worker(crash)
    child = int((tmp_path / "child").read_text())
    cli.until(lambda: not psutil.pid_exists(child) or ended(psutil.Process(child)), 5)


@pytest.mark.parametrize(("blow", "engine"), [(signal.SIGINT, "inline"), (signal.SIGKILL, "processes")])
@pytest.mark.slow
def test_trials_run_at_once_and_leave_nothing_behind(cli, blow, engine):
    (cli.folder / "sleeper.py").write_text(SLEEPER)
    (scratch := cli.folder / "a b:é").mkdir()
    flags = ("--algorithm", "sleeper.py:Sleeper", "--trials", 2, "--jobs", 2, "--engine", engine)
    sweep = cli.start("compare", "trap", *flags, env=os.environ | {"TMPDIR": str(scratch)}, process_group=0)
    cli.until(lambda: len(list(cli.folder.glob("asleep-*"))) == 2, 150)
    family = psutil.Process(sweep.pid).children(recursive=True)
    assert len(family) >= 2 and list(scratch.iterdir())
    os.killpg(sweep.pid, blow)
    cli.until(lambda: all(map(ended, family)) and not list(scratch.iterdir()), 20)
    assert "Traceback" not in sweep.communicate()[1]


@pytest.mark.slow
def test_a_sweep_says_what_it_waits_for(monkeypatch, tmp_path):
    class Slow(pipage.Learner):
        def act(self, block, views):
            while not (tmp_path / "said").exists():
                time.sleep(0.02)
            raise ValueError("at last")

    def hear(what):
        if what == "Waiting for trials 1, 2":
            (tmp_path / "said").touch()

    monkeypatch.setattr(player, "outcomes", lambda pool, trials, *_: dispatch.outcomes(pool, trials, hear))
    rows = pipage.compare("trap", algorithm=[Slow], trials=2, jobs=2, horizon=10).trials
    assert ["at last" in row["error"] for row in rows] == [True, True]


def test_an_objective_that_cannot_travel_fails_its_trials_in_plain_words():
    lock = threading.Lock()
    given = {"sites": list("abcd"), "agents": 2, "horizon": 10, "trials": 1, "algorithm": "random"}
    (row,) = pipage.compare(objective=lambda sites: len(sites) + lock.locked(), **given).trials
    assert "can't be sent to a worker process" in row["error"] and "lock" in row["error"]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 6),
        ({"cpu.max": "max 100000"}, 6),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "900000 100000"}, 6),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 6),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
    ],
)
def test_the_worker_count_respects_affinity_and_quota(monkeypatch, tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(pools, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda self: range(6), raising=False)
    assert (pools.local_slots(Settings()), pools.local_slots(Settings(jobs=9))) == (cores, 9)
