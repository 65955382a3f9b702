"""The shape of the source: which way imports run, and who knows the result files."""

import ast
import re
import tomllib
from pathlib import Path

import networkx as nx
import pytest
from conftest import ROOT

ALLOWED = {
    "protocol": set(),
    "agents": {"protocol"},
    "scenarios": {"protocol"},
    "rundir": {"protocol"},
    "report": {"protocol", "rundir"},
    "coordinator": {"protocol", "rundir", "scenarios"},
    "launcher": {"protocol", "rundir", "scenarios", "coordinator", "agents", "report"},
}
"""Each folder of the source, and the others that it may import."""
NOT_SOURCE = {"benchmarks", "build", "docs", "examples", "runs", "site", "tests"}


@pytest.fixture(scope="module")
def source():
    """Each module's syntax tree, by its path: ("agents", "learner") for agents/learner.py."""
    files = [*ROOT.glob("*.py"), *(file for folder in ALLOWED for file in (ROOT / folder).rglob("*.py"))]
    return parsed({file.relative_to(ROOT): file.read_text(encoding="utf-8") for file in files})


def parsed(texts):
    return {Path(file).with_suffix("").parts: ast.parse(text) for file, text in texts.items()}


def nodes(tree, skip):
    """Like ast.walk, less each node for which skip(parent, node) holds and all below it."""
    yield tree
    for child in ast.iter_child_nodes(tree):
        if not skip(tree, child):
            yield from nodes(child, skip)


def imports(source):
    """Pairs of a module and one of Pipage's that it imports, at its top or in a function."""
    for module, tree in source.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                home = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for name in (alias.name for alias in node.names):
                    places = ((*home, name), (*home, name, "__init__"), home, (*home, "__init__"))
                    found = [place for place in places if place in source]
                    assert found, f"{'/'.join(module)}.py, line {node.lineno}: no such module"
                    yield module, found[0]


def cycles(source):
    """Groups of files and folders that lie side by side and import each other in a circle.

    An import counts where the two paths part, so a/b/x.py importing a/c/y.py is a/b importing a/c. Every
    cycle of modules thus shows, and so does a cycle of folders that no single module is on.
    """
    graph = nx.DiGraph()
    for one, other in imports(source):
        if one != other:
            depth = next(n for n, (a, b) in enumerate(zip(one, other, strict=False), 1) if a != b)
            graph.add_edge("/".join(one[:depth]), "/".join(other[:depth]))
    return [group for group in nx.strongly_connected_components(graph) if len(group) > 1]


def prose(parent, node):
    """A docstring, or help text."""
    if isinstance(node, ast.keyword):
        return node.arg in ("help", "epilog")
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def file_names(tree):
    """String literals that are a file's name, or a path that ends in one."""
    texts = (node.value for node in nodes(tree, prose) if isinstance(node, ast.Constant))
    found = (re.fullmatch(r"(?:\S*/)?(\w+\.\w+)", text) for text in texts if isinstance(text, str))
    return {match[1] for match in found if match}


def result_files_named_outside(source):
    owned = {name for module, tree in source.items() if module[0] == "rundir" for name in file_names(tree)}
    assert "summary.json" in owned
    return {
        ("/".join(module), name)
        for module, tree in source.items()
        for name in file_names(tree) & owned
        if module[0] != "rundir"
    }


def test_every_folder_of_the_source_is_checked_and_shipped(source):
    tops = {path.name for path in ROOT.glob("[!.]*/") if any(path.rglob("*.py"))}
    assert tops - NOT_SOURCE == set(ALLOWED)
    tools = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]
    assert set(tools["setuptools"]["packages"]) == {".".join(("pipage", *module[:-1])) for module in source}
    assert set(tools["pyright"]["include"]) == {*ALLOWED, "__init__.py", "__main__.py"}
    assert {f"!{folder}" for folder in ALLOWED} <= set((ROOT / ".dockerignore").read_text().splitlines())


def test_imports_run_one_way(source):
    pairs = [(one, other) for one, other in imports(source) if len(one) > 1 and one[0] != other[0]]
    assert pairs and not [(one, other) for one, other in pairs if other[0] not in ALLOWED[one[0]]]


def test_own_imports_are_relative_and_none_is_of_pickle(source):
    for module, tree in source.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                assert not {"pipage", "pickle"} & set(re.findall(r"\w+", ast.unparse(node))), module


def test_no_modules_or_folders_import_each_other_in_a_circle(source):
    assert cycles(source) == []


@pytest.mark.parametrize(
    ("back", "found"),
    [
        ("", []),
        ("from .x import f", [{"a/b/x", "a/b/z"}]),
        ("def f():\n    from . import x", [{"a/b/x", "a/b/z"}]),
        ("from ..c.other import f", []),
        ("from ..d.y import f", [{"a/b", "a/d"}]),
        ("from ..d import f", [{"a/b", "a/d"}]),
        ("from ...top import f", [{"a", "top"}]),
        ("if TYPE_CHECKING:\n    from .x import f", [{"a/b/x", "a/b/z"}]),
    ],
)
def test_a_cycle_would_be_found(back, found):
    files = dict.fromkeys(("a/b/leaf.py", "a/c/other.py", "a/d/__init__.py"), "")
    files |= {"top.py": "from .a.c import other", "a/d/y.py": "from ..b.leaf import f"}
    assert cycles(parsed(files | {"a/b/x.py": "from .z import f", "a/b/z.py": back})) == found


def test_only_rundir_names_the_result_files(source):
    assert result_files_named_outside(source) == set()
    text = '"""curve.csv"""\nflag(help="blocks.csv")\nopen(out / "summary.json"), open(f"{out}/trials.csv")'
    found = result_files_named_outside(source | parsed({"report/new.py": text}))
    assert found == {("report/new", "summary.json"), ("report/new", "trials.csv")}
