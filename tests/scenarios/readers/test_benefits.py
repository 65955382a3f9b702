"""Benefit and impact tables, in each layout, give one sparse matrix."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pipage.protocol.errors import InputError
from pipage.scenarios.readers.benefits import read_benefits
from pipage.scenarios.readers.cells.options import ReadOptions

MATRIX = [[90, 60], [0, 45], [0, 0]]
IMPACTS = "Scenario,Sensor,Impact\n1,1,10\n1,2,40\n2,2,5\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, undetected=None, **columns):
        (tmp_path / "table.txt").write_text(text)
        return read_benefits(tmp_path / "table.txt", ReadOptions(columns), undetected)

    return from_text


def check(benefits):
    assert (benefits.scenarios, benefits.sites) == (["1", "2", "3"], ["1", "2"])
    assert benefits.matrix.toarray().tolist() == MATRIX
    assert (benefits.matrix.nnz, benefits.matrix.dtype, benefits.matrix.format) == (3, np.float64, "csr")


@pytest.mark.parametrize(
    "text",
    [
        "scenario,site,benefit\n1,1,90\n1,2,60\n2,2,45\n2,2,45\n3,1,0\n",
        "Event;Location;Reward\n1;1;90,0\n1;2;60\n2;2;45\n3;1;\n",
        "scenario,site,benefit\n1,1,90\n1,2,60\n2,2,45\n3,1,\nSource: survey,,\n",
        "scenario,1,2\n1,90,60\n2,,45\n3,0,0\n",
        "scenario,1,2,Remarks\n1,90,60,checked\n2,,45,\n3,0,0,\n",
        ",1,2\n1,90,60\n2,,45\n3,0,0\n",
        "site,1,2,3\n1,90,0,0\n2,60,45,0\n",
        "90 60\n0 45\n0 0\n",
        "2\n1 0\n1 1 5 10\n1 2 9 40\n1 -1 99 100\n2 2 5 5\n2 -1 99 50\n3 -1 99 0\n",
        IMPACTS + "1,-1,100\n2,-1,50\n3,-1,7\n3,1,8\n",
    ],
)
def test_layouts(read, text):
    check(read(text))


@pytest.mark.parametrize("kind", [list, np.array, sparse.csc_matrix, sparse.coo_array, pd.DataFrame])
def test_matrices(kind):
    benefits = read_benefits(kind(MATRIX), ReadOptions())
    check(benefits)
    assert (benefits.probabilities.tolist(), benefits.undetected) == ([1 / 3] * 3, None)


def test_the_scenario_table_adds_scenarios_that_no_site_detects(read):
    scenarios = pd.DataFrame(
        {"Scenario": [3, 2, 1], "Undetected Impact": [8, 50, 100], "Probability": [1, 1, 2]}
    )
    benefits = read(IMPACTS, scenarios)
    check(benefits)
    assert (benefits.probabilities.tolist(), benefits.undetected) == ([0.5, 0.25, 0.25], 64.5)


def test_a_frames_index_names_the_scenarios():
    frame = pd.DataFrame({"A": [1, 2]}, index=pd.Index([5, 9], name="day"))
    benefits = read_benefits(frame, ReadOptions())
    assert (benefits.scenarios, benefits.sites) == (["5", "9"], ["A"])


def test_one_undetected_impact(read):
    assert read(IMPACTS, 20).matrix.toarray().tolist() == [[10, 0], [0, 15]]
    assert read("scenario,A,B\ns,5,\n", 20).matrix.toarray().tolist() == [[15, 0]]


def test_named_columns_and_bare_pairs(read):
    assert read("s,a,2\nt,b,3\n", scenario="1", site="2", benefit="3").matrix.toarray().tolist() == [
        [2, 0],
        [0, 3],
    ]
    assert read("scenario,site\ns,007\nt,NA\n").sites == ["007", "NA"]


def test_the_samples_in_the_docs(root, read):
    page = (root / "docs" / "files.md").read_text(encoding="utf-8")
    long, wide, ordered = map(read, re.findall(r"```csv\n(.*?)```", page, re.DOTALL))
    assert long.matrix.toarray().tolist() == wide.matrix.toarray().tolist() == MATRIX[:2]
    assert (long.undetected, ordered.rounds.tolist()) == (87.5, [0, 0, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IMPACTS, "no undetected impact for scenario 1, 2.*--undetected"),
        ("scenario,site,benefit\ns,a,-1\n", "line 2.*negative"),
        ("scenario,a,b\ns,1,-1\n", "site 'b' in scenario 's' is negative"),
        ("scenario,site,benefit\ns,a,1\ns,a,2\n", "line 3.*duplicate: line 2"),
        ("scenario,site,minutes\ns,a,1\n", "benefit=NAME or impact=NAME"),
        ("scenario,site,benefit,prob\ns,a,1,0.5\ns,b,1,0.4\n", "line 3.*differs from 0.5"),
        ("scenario,site,benefit,prob\ns,a,1,0\n", "sum to 0"),
        ("scenario,a,a\ns,1,2\n", "repeats the name"),
        ("1,1,0.5\n1,2,0.7\n", "no header.*scenario=1,site=2"),
        ("quake,gauge,worth\n1,1,0.5\n1,2,0.7\n2,1,0.1\n", "pairs.*scenario=1,site=2"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
