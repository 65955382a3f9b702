"""Results don't change unless someone means them to."""

import json

import pins
import pytest

PINNED = json.loads(pins.FILE.read_text())
COSTLY = ("harvesting", "adaptive", "earthquakes")


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * case.endswith(COSTLY)) for case in pins.CASES]
)
def test_a_run_gives_its_pinned_result(case):
    if not pins.is_portable(case) and pins.key(case) not in PINNED:
        pytest.skip("this processor or NumPy rounds differently from those that made the pins")
    assert pins.result(case) == PINNED[pins.key(case)]
