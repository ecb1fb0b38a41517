"""The quick way of drawing a trip's pair agrees with a plain search."""

from bisect import bisect_right

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from roadwatt.models.traffic.departures import _picker

FLOWS = st.lists(st.sampled_from([0.0, 1e-9, 1.0]) | st.floats(0, 1e6), min_size=1, max_size=30)
CHANCES = st.lists(st.floats(0, 1, exclude_max=True) | st.sampled_from([0.25, 0.5, 1 - 2**-53]))


@given(FLOWS, CHANCES)
def test_each_chance_falls_to_the_pair_whose_share_covers_it(flows, chances):
    reached = np.cumsum(flows)
    expected = [bisect_right(reached[:-1].tolist(), chance * reached[-1]) for chance in chances]
    assert _picker(reached)(np.array(chances)).tolist() == expected
