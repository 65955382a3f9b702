"""A setting or a fault that does nothing is remarked on, and the run goes ahead."""

import pytest

import pipage

SMALL = {"horizon": 60, "sources": 2, "method": "greedy", "engine": "inline"}


def run(scenario="stationary", **given):
    return pipage.run(scenario, **SMALL | given)


@pytest.mark.parametrize(
    ("given", "words", "remedy"),
    [
        ({"delta": 0.01}, "--delta has no effect on feasible", {"algorithm": "bandit"}),
        ({"switches": 4}, "--switches has no effect", {"scenario": "switching"}),
        ({"scenario": "adaptive", "laps": 3}, "--laps has no effect", {"scenario": "stationary"}),
        ({"agents": 3, "cluster_spread": 2}, "--cluster-spread has no effect", {"agents": 4}),
        ({"algorithm": "random", "topology": "star"}, "--topology has no effect", {"algorithm": "bandit"}),
        ({"algorithm": "meta-fw", "window": 1}, "--window has no effect", {"algorithm": "full-info"}),
        ({"window": 1}, "--window has no effect on feasible", {"algorithm": "bandit"}),
        ({"time_limit": 5}, "--time-limit has no effect", {"method": "auto"}),
        ({"transport": "tcp", "agents": 1}, "--transport has no effect", {"engine": "processes"}),
        ({"trials": 3}, "--trials has no effect", {"trials": None}),
        ({"largest_part": True}, "--largest-part has no effect", {"largest_part": False}),
        ({"sheet": "one"}, "--sheet has no effect", {"sheet": None}),
        ({"algorithm": "reward-only", "loss": 0.3}, "reward-only sends no messages", {"algorithm": "bandit"}),
        ({"agents": 1, "delay": 2}, "--delay 2 injected nothing: a team of one", {"agents": 2}),
        ({"loss": 1e-9}, "--loss 1e-09 injected nothing", {"loss": 0.5}),
        (
            {"fault": "partition:from=0.999:to=1"},
            "partition:from=0.999:to=1 injected nothing",
            {"fault": "partition"},
        ),
        ({"fault": "silence:from=0.5:to=0.501"}, "no round lies between", {"fault": "silence"}),
        ({"fault": "rewire", "topology": "complete"}, "rewire injected nothing", {"topology": "path"}),
        ({"fault": "rewire:graphs=2+rewire"}, "a later rewire", {"fault": "burst+burst+silence+silence"}),
        ({"fault": "silence+silence:from=0.9:to=0.901"}, "to=0.901 injected nothing", {"fault": "silence"}),
        ({"algorithm": "bandit", "latency": 9000}, "No message arrives in time", {"latency": 900}),
        (
            {"algorithm": "bandit", "bandwidth": 0.001},
            "No message arrived in time",
            {"bandwidth": 3, "directed": True},
        ),
        ({"fault": "burst:share=0+burst"}, "burst:share=0 injected nothing", {"fault": "burst+one-way"}),
        ({"delay": 500}, "No message arrives in time", {"delay": 5}),
    ],
)
def test_it_is_said_once_and_only_where_it_is_so(given, words, remedy, capsys):
    (warning,) = run(**given).summary["warnings"]
    assert words in warning and capsys.readouterr().err.count(warning) == 1
    assert run(**given | remedy).summary["warnings"] == []


@pytest.mark.slow
def test_a_runs_own_scenario_file_asks_for_nothing_idle_and_the_report_warns(tmp_path):
    run(algorithm="reward-only", out=tmp_path / "plain", report=False)
    again = pipage.run(tmp_path / "plain/scenario.toml", delta=0.01, out=tmp_path / "again", report=True)
    (warning,) = again.summary["warnings"]
    assert warning in (tmp_path / "again/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_sweep_says_in_which_trials(cli):
    flags = ("--horizon", 60, "--trials", 1, "--jobs", 1, "--out", "o", "--topology", "ring")
    said = cli("stress", "trap", "--fault", "partition,partition:from=0.999:to=1", *flags).stderr
    page = (cli.folder / "o/report.html").read_text(encoding="utf-8")
    for text in (said, page):
        assert text.count("injected nothing") == 1 and "In 1 of the 2 trials" in text


def test_solve_remarks_on_what_it_is_given_but_not_on_a_runs_file(tmp_path, capsys):
    (file := tmp_path / "run.toml").write_text("scenario = 'trap'\nalgorithm = 'bandit'\nloss = 0.5\n")
    pipage.solve(file)
    assert "warning" not in capsys.readouterr().err
    pipage.solve(file, delta=0.01)
    assert "--delta has no effect" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["force", "report", "trace"])
def test_a_python_call_that_keeps_no_files_says_so(name, capsys):
    run(**{name: True})
    assert f"{name}=True has no effect: without out=" in capsys.readouterr().err
    run(**{name: False})
    assert "warning" not in capsys.readouterr().err


def test_a_weight_column_that_is_named_twice_is_remarked_on(capsys):
    events = {"x": [0, 1], "y": [0, 0], "a": [1, 1], "b": [2, 2]}
    given = {"events": events, "sites": {"site": ["s"], "x": [0], "y": [0]}, "radius": 2}
    pipage.solve(**given, event_columns={"weight": "a"})
    assert "warning" not in capsys.readouterr().err
    pipage.solve(**given, event_columns={"weight": "a"}, weight="b")
    assert "--event-columns has no effect" in capsys.readouterr().err


def test_solve_says_where_a_seed_changes_nothing(capsys):
    table = {"table": {"scenario": ["a", "b"], "site": ["x", "y"], "benefit": [1, 3]}}
    assert len({pipage.solve(**table, seed=seed).value for seed in range(4)}) == 1
    assert "--seed has no effect" in capsys.readouterr().err
    assert len({pipage.solve(**table, seed=seed, horizon=9).value for seed in range(4)}) > 1
    assert "warning" not in capsys.readouterr().err
