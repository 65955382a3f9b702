"""`pipage resume`, and the care that a run takes of its directory."""

import resource
import shutil
import stat

import pytest
from stage import SMALL, results, undisturbed

import pipage
from pipage.coordinator import loop
from pipage.coordinator.metrics.recorder import Recorder
from pipage.launcher.runs import resume_run
from pipage.protocol.wire.keys import ensure_key, read_key

pytest_plugins = ["stage"]

INLINE = {"engine": "inline"}


@pytest.mark.slow
def test_resume_after_killing_every_process(stage):
    settings = {"agents": 3, "topology": "path", "loss": 0.2, "delay": 3, "trace": True}
    run = stage.play(**settings)
    stage.reach(1)
    assert "in use by another Pipage process" in stage.ends(stage.start("resume", stage.out), 2)
    victims = stage.processes()
    for signal in ("suspend", "kill"):  # none gets to tidy up after another
        for process in victims:
            getattr(process, signal)()
    stage.ends(run, -9)
    assert list(stage.scratch.glob("pipage-*/*"))
    stage.open()
    stage.ends(stage.start("resume", stage.out))
    assert results(stage.out) == undisturbed(**settings)
    assert stage.starts()[1] > 1
    assert stage.left_nothing() and not (stage.out / "checkpoint.bin").exists()


@pytest.mark.slow
def test_agents_leave_with_a_killed_launcher_and_the_adaptive_adversary_resumes(stage):
    run = stage.play("adaptive")
    stage.reach(1)
    run.kill()
    stage.cli.until(stage.left_nothing)
    stage.open()
    stage.ends(stage.start("resume", stage.out))
    assert results(stage.out) == undisturbed("adaptive")
    assert stage.starts()[1] > 1


@pytest.mark.slow
def test_a_disk_that_takes_no_more_ends_the_run_until_there_is_room(stage):
    settings = {"trace": True, "horizon": 2000}
    tables = undisturbed(**settings)[1]
    largest = max(tables, key=lambda name: len(tables[name]))
    room = len(tables[largest]) - 100
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))}
    errors = stage.ends(stage.play(algorithm="feasible", options=limited, **settings), 1)
    assert "File too large" in errors and str(stage.out) in errors and "pipage resume" in errors
    assert (stage.out / largest).read_bytes().endswith(b"\n")
    assert stage.left_nothing() and not list(stage.out.glob(".*draft"))
    resume_run(stage.out, INLINE)
    assert results(stage.out) == undisturbed(**settings)


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """Plays inline, checkpoints at every block, and is interrupted after so many calls of Recorder.method."""

    def play(method, calls, *scenario, **settings):
        original, made = getattr(Recorder, method), []

        def interrupting(*args):
            made.append(original(*args))
            if len(made) == calls:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(loop, "_LEAST_CHECKPOINT_GAP", 0.0)
            patch.setattr(loop, "_CHECKPOINT_SHARE", 1e9)
            patch.setattr(Recorder, method, interrupting)
            pipage.run(*scenario, out=tmp_path / "run", report=False, **INLINE | settings)
        assert (tmp_path / "run" / "checkpoint.bin").exists()
        return tmp_path / "run"

    return play


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("checkpoint.bin", lambda data: data[:50] + bytes([data[50] ^ 1]) + data[51:]),
        ("checkpoint.bin", lambda data: b""),
        ("blocks.csv", lambda data: data[:20]),
        ("rounds.csv", lambda data: data.replace(b"1", b"2", 1)),
    ],
)
def test_damage_is_noticed_and_the_run_starts_over(stopped, name, damage):
    out = stopped("append", 5, algorithm="feasible", trace=True, **SMALL)
    (out / name).write_bytes(damage((out / name).read_bytes()))
    resume_run(out, {})
    assert results(out) == undisturbed(trace=True)
    assert "starting over" in (out / "logs" / "coordinator.log").read_text()


@pytest.mark.slow
def test_resume_after_the_best_rewards_were_filled_in(stopped):
    out = stopped("fill_best", 1, "adaptive", algorithm="feasible", **SMALL)
    resume_run(out, {})
    assert results(out) == undisturbed("adaptive")


def test_a_changed_input_is_refused_until_it_is_put_back(stopped, root, tmp_path):
    events = shutil.copy(root / "scenarios" / "data" / "earthquakes.csv", tmp_path)
    settings = {"events": events, "sites": root / "scenarios" / "data" / "airports.csv", "radius": 100}
    out = stopped("append", 5, horizon=400, **settings)
    original = (tmp_path / "earthquakes.csv").read_bytes()
    (tmp_path / "earthquakes.csv").write_bytes(original + original.splitlines(keepends=True)[-1])
    with pytest.raises(pipage.InputError, match=r"earthquakes\.csv has changed"):
        resume_run(out, {})
    (tmp_path / "earthquakes.csv").write_bytes(original)
    resume_run(out, {})
    assert "starting over" not in (out / "logs" / "coordinator.log").read_text()
    assert results(out)[0] == pipage.run(horizon=400, **settings | INLINE).digest


def test_results_and_other_files_are_never_overwritten_unasked(tmp_path):
    def run(**settings):
        return pipage.run(out=tmp_path, report=False, **SMALL | INLINE | settings)

    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(pipage.InputError, match="not from a Pipage run"):
        run(force=True)
    with pytest.raises(pipage.InputError, match="holds no run to resume"):
        resume_run(tmp_path, {})
    (tmp_path / "summary.json").rename(tmp_path / "notes.txt")
    first = run(trace=True).digest
    with pytest.raises(pipage.InputError, match="already holds results"):
        run(seed=1)
    assert pipage.load(tmp_path).digest == first != run(seed=1, force=True).digest
    assert (tmp_path / "notes.txt").read_text() == "mine" and not (tmp_path / "rounds.csv").exists()


def test_a_key_is_made_once_and_for_its_owner_alone(tmp_path):
    path = tmp_path / "new" / "team.key"
    assert ensure_key(path) == ensure_key(path) == read_key(path) != ensure_key(tmp_path / "other.key")
    assert [stat.S_IMODE(entry.stat().st_mode) for entry in (path, path.parent)] == [0o600, 0o700]
    assert list(path.parent.iterdir()) == [path]
    path.write_text("password")
    with pytest.raises(pipage.InputError, match="is not a Pipage key"):
        ensure_key(path)
