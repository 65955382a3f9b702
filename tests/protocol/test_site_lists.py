"""Lists of sites against rows of booleans, and the streams against NumPy's own way to key them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import seeds

from pipage.protocol.model import site_lists
from pipage.protocol.model.seeds import Role, stream
from pipage.protocol.model.site_lists import SiteLists


@given(
    st.integers(0, 30), st.integers(1, 9), st.sampled_from([0, 0.3, 1]), st.sampled_from([-1, 1 << 20]), seeds
)
def test_lists_are_the_rows_that_they_stand_for(count, width, density, dense_at_once, seed):
    rng = np.random.default_rng(seed)
    rows = rng.random((count, width)) < density
    which, sites = (np.tile(part, 2)[::-1] for part in rows.nonzero())
    slots = np.tile(np.where(rows, np.arange(width), -1), 2)[:, ::-1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(site_lists, "_DENSE_AT_ONCE", dense_at_once)
        for lists in (
            SiteLists.of_rows(rows),
            SiteLists.of_pairs(which, sites, count, width),
            SiteLists.of_slots(slots, width),
        ):
            assert lists.sites.tolist() == rows.nonzero()[1].tolist()
            assert [row.tolist() for row in lists.each_row()] == rows.tolist()
            assert b"".join(map(bytes, map(np.packbits, lists.rows_in_parts()))) == bytes(np.packbits(rows))
            assert lists.contains(*np.indices(rows.shape).reshape(2, -1)).tolist() == rows.ravel().tolist()
            for some in (slice(count // 2, count + 3), rng.permutation(count)[:5]):
                assert SiteLists.joined([lists[some], lists]).rows().tolist() == [
                    *rows[some].tolist(),
                    *rows.tolist(),
                ]


@pytest.mark.parametrize("seed", [0, 7, 2**32, 2**128 - 1, 2**128, 2**256])
@pytest.mark.parametrize("key", [(), (0, 0), (3, 2**32 + 5)])
def test_a_stream_is_numpys_for_that_spawn_key(seed, key):
    ours = stream(seed, Role.AGENT, *key)
    theirs = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(Role.AGENT, *key)))
    assert (ours.random(), ours.spawn(1)[0].random()) == (theirs.random(), theirs.spawn(1)[0].random())
