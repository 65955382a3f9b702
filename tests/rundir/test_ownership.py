"""Only files that Pipage wrote are ever removed or overwritten."""

import io
import shutil
from pathlib import Path

import pytest
from in_process import Here
from matplotlib.figure import Figure

import pipage
from pipage.launcher.runs import resume_run
from pipage.report.page import write_report
from pipage.rundir.ownership import own_files

SMALL = {"horizon": 20, "engine": "inline"}
MINE = [
    *("figures/poster.pdf", "figures/reward.jpg", "figures/old/reward.svg", "figures/summary.json"),
    *("logs/diary.txt", "logs/agent-notes.log", "logs/agent-7.log", "studies/plan.txt", "claims.md"),
    *("trials/notes.txt", "trials/0001/notes.txt", "trials/0001/logs/mine.log", "trials/0099/notes.txt"),
    *(".lock", "summary.json.part", "notes/scenario.toml"),
]


def files(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def scatter(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return {Path(name): b"mine" for name in names}


def drawn(kind, **options):
    figure, file = Figure((1, 1)), io.BytesIO()
    figure.savefig(file, format=kind, **options)
    return file.getvalue()


def test_force_removes_all_of_a_run_and_nothing_of_the_users(tmp_path):
    pipage.run("trap", horizon=20, trace=True, out=tmp_path)
    ours = files(tmp_path)
    assert set(own_files(tmp_path)) == {tmp_path / name for name in ours}
    mine = scatter(tmp_path, [*MINE, "trials.csv", "figures/reward.png"])
    for original, copy in (
        ("figures/reward.svg", "figures/final.svg"),
        ("logs/agent-1.log", "logs/agent-1-old.log"),
    ):
        mine[Path(copy)] = Path(shutil.copy(tmp_path / original, tmp_path / copy)).read_bytes()
    pipage.run("trap", out=tmp_path, force=True, report=False, **SMALL)
    after = files(tmp_path)
    assert {name: after[name] for name in mine} == mine
    assert {name.as_posix() for name in after.keys() - mine.keys()} == {
        *("setup.json", "scenario.toml", "summary.json", "blocks.csv", "curve.csv", "played.csv"),
        *("frames.csv", "traffic.csv", "logs/coordinator.log"),
    }


@pytest.mark.parametrize("sample", ["run", "sweep"])
def test_force_treats_format_1_alike(root, tmp_path, sample):
    out = Path(shutil.copytree(root / "tests/format-1" / sample, tmp_path / "out"))
    assert set(own_files(out)) == {out / name for name in files(out)}
    mine = scatter(out, MINE)
    (out / "figures/reward.svg").write_bytes(drawn("svg", metadata={"Date": None}))  # as 0.1.0 saved it
    (out / "figures/regret.svg").write_bytes(own := drawn("svg"))
    pipage.run("trap", out=out, force=True, report=False, **SMALL)
    after = files(out)
    assert {name: after[name] for name in mine} == mine and after[Path("figures/regret.svg")] == own
    assert not {Path("figures/reward.svg"), Path("trials/0001/summary.json"), Path("rounds.csv")} & set(after)


def test_force_on_a_sweep_keeps_what_the_user_put_in_its_trials(root, tmp_path, monkeypatch):
    Here(monkeypatch)
    out = Path(shutil.copytree(root / "tests/format-1/sweep", tmp_path / "out"))
    shutil.copytree(out / "trials/0001", out / "trials/0001-best")
    shutil.copytree(out / "trials/0001", out / "trials/copy/0001")
    kept = {name: data for name, data in files(out).items() if name.parts[1:2] in (("0001-best",), ("copy",))}
    kept |= scatter(out, MINE)
    pipage.compare("trap", algorithm="random", trials=1, out=out, force=True, report=False, **SMALL)
    assert kept.items() <= files(out).items()
    assert pipage.load(out / "trials/0001").algorithm == "random"


@pytest.mark.parametrize(
    "name", ["summary.json", "checkpoint.bin", "report.html", "logs/coordinator.log", "sweep.json"]
)
def test_a_users_file_where_ours_would_go_stops_the_run_before_anything_is_removed(tmp_path, name):
    pipage.run("trap", out=tmp_path, report=False, **SMALL)
    scatter(tmp_path, [name])
    before = files(tmp_path)
    with pytest.raises(pipage.InputError, match=f"{name} is not from a Pipage run"):
        pipage.run("trap", out=tmp_path, force=True, **SMALL)
    assert files(tmp_path) == before


def test_a_copied_scenario_file_is_the_users(tmp_path):
    pipage.run("trap", out=tmp_path / "first", report=False, **SMALL)
    shutil.copy(tmp_path / "first/scenario.toml", tmp_path)
    with pytest.raises(pipage.InputError, match=r"scenario\.toml is not from a Pipage run"):
        pipage.run(tmp_path / "scenario.toml", out=tmp_path, force=True)


def test_a_report_overwrites_nothing_of_the_users(tmp_path, capsys):
    mine = scatter(tmp_path, ["figures/poster.pdf", "figures/reward.svg", "report.html"])
    pipage.run("trap", out=tmp_path, report=False, **SMALL)
    with pytest.raises(pipage.InputError, match=r"report\.html is not from Pipage"):
        write_report(tmp_path)
    assert mine.items() <= files(tmp_path).items()
    (tmp_path / "report.html").unlink()
    write_report(tmp_path)
    assert "reward.svg is not from Pipage" in capsys.readouterr().err
    assert (tmp_path / "figures/reward.svg").read_text() == "mine" and (
        tmp_path / "figures/reward.pdf"
    ).exists()


def test_resume_finds_the_input_of_a_moved_project_by_its_content(tmp_path, capsys):
    (table := tmp_path / "here/data/table.csv").parent.mkdir(parents=True)
    table.write_text("scenario,a,b\nleak,1,2\n")
    digest = pipage.run(table=table, out=tmp_path / "here/runs/one", report=False, **SMALL).digest
    run = (tmp_path / "here").rename(tmp_path / "there") / "runs/one"
    (run / "summary.json").unlink()
    (run / "table.csv").write_text("scenario,a,b\nleak,9,2\n")
    resume_run(run, {})
    assert pipage.load(run).digest == digest and "there/data/table.csv" in capsys.readouterr().err
    (run / "summary.json").unlink()
    (tmp_path / "there/data/table.csv").unlink()
    with pytest.raises(pipage.InputError, match=r"table\.csv is gone"):
        resume_run(run, {})
