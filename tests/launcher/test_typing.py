"""The Python keywords as a user's type checker sees them."""

import doctest
import json
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import keyword_types
import pytest

import pipage
from pipage.launcher import hints, keywords
from pipage.launcher.cli.commands import cli
from pipage.protocol.axes import SOUGHT
from pipage.scenarios.config.settings import SPECS

KEYWORDS = {
    "run": keywords.RunKeywords,
    "solve": keywords.SolveKeywords,
    "compare": keywords.SweepKeywords,
    "stress": keywords.SweepKeywords,
}
GOOD = """
from pathlib import Path
import networkx as nx, numpy as np, pandas as pd, scipy.sparse
import pipage

class Mine(pipage.Learner): ...

pipage.run(Path("a.toml"), horizon=np.int64(5), seed=3, loss=np.float32(0.1), radius=3, out=Path("o"))
pipage.run(events=pd.DataFrame(), sites=np.zeros((3, 2)), topology=nx.path_graph(3), period="6h", agents=None)
pipage.run(algorithm=Mine, objective=lambda sites, round: 1.0, sites={"a": ["x"]}, budget={"a": 2})
pipage.solve(table=scipy.sparse.csr_array((2, 2)), budget=[1, 2], undetected=3.5, table_columns={"site": "s"})
pipage.compare(algorithm=["bandit", Mine], horizon=range(5, 9), agents=np.arange(2, 5), trials=2)
pipage.stress(topology=["ring", nx.path_graph(3), Path("g.gml")], loss=(0, 0.5), fault="burst", delay=1)
"""
BAD = [
    "pipage.run(horizn=5)",
    "pipage.run(horizon='x')",
    "pipage.run(horizon=[1, 2])",
    "pipage.run(engine='threads')",
    "pipage.run(algorithm=int)",
    "pipage.run(trials=2)",
    "pipage.solve(loss=0.5)",
    "pipage.compare(horizon=['x'])",
    "pipage.stress(seed=[1, 2])",
    "pipage.run().gap_closd",
    "pipage.rnu()",
]


def test_the_keywords_file_is_current():
    written = keyword_types.FILE.read_text(encoding="utf-8")
    assert written == keyword_types.source(), "run python tests/support/keyword_types.py"
    assert hints.Sought.__args__ == SOUGHT


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_function_has_the_settings_of_its_command(name):
    assert getattr(pipage, name).__annotations__["settings"].__args__ == (KEYWORDS[name],)
    assert KEYWORDS[name].__optional_keys__ == {one.name for one in cli.commands[name].params} & set(SPECS)


@pytest.mark.parametrize("name", KEYWORDS)
@pytest.mark.slow
def test_the_example_in_a_docstring_holds(name):
    example = doctest.DocTestParser().get_doctest(
        getattr(pipage, name).__doc__, {"pipage": pipage}, name, "", 0
    )
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def install_wheel(root, scratch, packages):
    ignored = shutil.ignore_patterns(".git", ".venv*", ".*_cache", "runs", "build", "*.egg-info", "tests")
    source = shutil.copytree(root, scratch / "source", ignore=ignored)
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--no-compile")
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", packages, source], check=True
    )


def link_checkout(root, scratch, packages):
    """An editable install is an import hook, which no type checker runs. It follows a link of this name."""
    (packages / "pipage-stubs").symlink_to(root)


@pytest.mark.slow
@pytest.mark.parametrize("install", [install_wheel, link_checkout])
def test_pyright_rejects_wrong_keywords_and_accepts_the_docs(root, tmp_path, install):
    venv.create(tmp_path / "env", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(tmp_path / "env")}))
    (packages / "libraries.pth").write_text(str(Path(pytest.__file__).parents[1]))
    install(root, tmp_path, packages)

    (work := tmp_path / "work").mkdir()
    (work / "good.py").write_text(GOOD)
    (work / "bad.py").write_text("\n".join(["import pipage", *BAD]))
    for number, page in enumerate([root / "README.md", *(root / "docs").rglob("*.md")]):
        code = "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S))
        if any(f"pipage.{name}(" in code for name in KEYWORDS):
            (work / f"page{number}_{page.stem}.py").write_text(code, encoding="utf-8")
    assert list(work.glob("page*"))
    command = [sys.executable, "-m", "pyright", "--outputjson", "--pythonpath", tmp_path / "env/bin/python"]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True, timeout=220)
    errors = [one for one in json.loads(done.stdout)["generalDiagnostics"] if one["severity"] == "error"]
    wrong = [one for one in errors if one["file"].endswith("bad.py")]
    assert {BAD[one["range"]["start"]["line"] - 1] for one in wrong} == set(BAD)
    calls = [one for one in errors if one["rule"] in ("reportCallIssue", "reportArgumentType")]
    assert [one for one in calls if one not in wrong] == []
    assert [one for one in errors if one["file"].endswith("good.py")] == []
