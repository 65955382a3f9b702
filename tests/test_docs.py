"""Every `sh` and `python` block of the docs, run in order, page by page; and their links and lists."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest
import yaml

import pipage
from pipage.agents.nodes.algorithm import node_parameters
from pipage.agents.registry import BUILT_IN, BUILT_IN_NODES, all_parameters
from pipage.launcher.cli.commands import cli
from pipage.protocol.wire.messages import Message
from pipage.protocol.words import flag
from pipage.scenarios.config.network_names import FAULTS, TOPOLOGIES
from pipage.scenarios.config.settings import SPECS
from pipage.scenarios.registry import SCENARIOS

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = {
    page.name: page for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "UPGRADING.md", *MANUAL)
}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)
# A block that opens with a file's name, as a comment, is that file.
FILE = re.compile(r"^```(?:toml|python|csv)\n(# (\w+\.\w+)\n.*?)^```", re.M | re.S)
# These commands are not shortened, so the output shown right below them must be what they print.
SHOWN = re.compile(r"^```sh\n(?:head|pipage solve) [^`]*```\n\n```text\n(.*?)^```", re.M | re.S)

# The examples as written, but short. `make test` is what runs this, and the checkout is set up already.
SHORTER = """
set -e
pipage() {
    case "$1" in
        run) command pipage "$@" --horizon 100 --no-report ;;
        compare|stress|design) command pipage "$@" --horizon 20 --trials 1 --jobs 1 --no-report ;;
        *) command pipage "$@" ;;
    esac
}
make() { command make --dry-run --directory "$CHECKOUT" "$@"; }
source() { :; }
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if BLOCK.search(text)])
def test_the_examples_run(name, tmp_path):
    for folder in ("examples", "scenarios"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    for text, file in FILE.findall(TEXTS[name]):
        (tmp_path / file).write_text(text, encoding="utf-8")
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "CHECKOUT": str(ROOT),
    }
    blocks, printed = BLOCK.findall(TEXTS[name]), ""
    for language, command, prelude in (("python", sys.executable, ""), ("sh", "bash", SHORTER)):
        script = prelude + "\n".join(text for kind, text in blocks if kind == language)
        done = subprocess.run(
            [command, "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True, timeout=220
        )
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    for output in SHOWN.findall(TEXTS[name]):
        assert output in printed


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in re.findall(r"(?m)^#+ (.*)", prose)}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", TEXTS[name]):
        target = PAGES[name].parent / (path or name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_nav_holds_every_page_once():
    nav = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))["nav"]
    assert sorted(re.findall(r"[\w-]+\.md", str(nav))) == sorted(page.name for page in MANUAL)


def unlisted(names, page):
    return sorted(set(names) - set(re.findall(r"[\w-]+", " ".join(re.findall(r"`[^`\n]+`", TEXTS[page])))))


def test_the_public_surface_is_listed():
    options = (option for command in cli.commands.values() for p in command.params for option in p.opts)
    flags = [*(option for option in options if option[0] == "-"), *map(flag, SPECS)]
    assert unlisted([*cli.commands, *flags, *pipage.__all__, *SCENARIOS], "interface.md") == []
    summary = pipage.run("trap", horizon=1, engine="inline").summary
    assert unlisted(summary, "results.md") == []


@pytest.mark.parametrize(
    ("page", "catalogue"),
    [
        ("interface.md", {name: all_parameters(kind) for name, kind in BUILT_IN.items()}),
        ("interface.md", {name: node_parameters(kind) for name, kind in BUILT_IN_NODES.items()}),
        ("networks.md", {name: one.parameters for name, one in (TOPOLOGIES | FAULTS).items()}),
        ("protocol.md", {kind.__name__: kind._fields for kind in get_args(Message)}),
    ],
    ids=["learners", "nodes", "networks", "messages"],
)
def test_each_name_has_a_row_with_its_parameters(page, catalogue):
    rows = [line for line in TEXTS[page].splitlines() if line.startswith("| `")]
    for name, parameters in catalogue.items():
        own = " ".join(row for row in rows if f"{name}`" in row.split("|")[1])
        assert own, name
        assert [key for key in parameters if not re.search(f"`{key}[`=]", own)] == [], name


def test_the_api_page_has_every_public_name():
    assert {*re.findall(r"(?m)^::: pipage\.(\w+)$", TEXTS["api.md"]), "__version__"} == set(pipage.__all__)


def test_the_licence_is_mit():
    text = " ".join((ROOT / "LICENSE").read_text(encoding="utf-8").split())
    assert re.match(
        r"MIT License Copyright \(c\) \d{4} The Pipage authors Permission is hereby granted", text
    )
    assert "this permission notice shall be included in all copies" in text
    assert text.endswith("OR OTHER DEALINGS IN THE SOFTWARE.")


def test_the_citation_credits_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["message"]
    assert (citation["cff-version"], citation["title"], citation["license"]) == ("1.2.0", "Pipage", "MIT")
    assert citation["authors"] == [{"name": "The Pipage authors"}]
    paper = citation["references"][0]
    assert paper["type"] == "article"
    assert paper["title"] in " ".join(TEXTS["index.md"].split())
    assert [author["family-names"] for author in paper["authors"]] == ["Du", "Liu", "Zhu", "Ye", "Sun"]
