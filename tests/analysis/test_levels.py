import numpy as np

from groundroll.analysis.levels import limit_decay, quiet_level


def test_the_quiet_level_is_a_quantile_of_the_usable_traces():
    powers = np.random.default_rng(0).exponential(size=(40, 3, 5))
    usable = np.arange(40)[:, None] < [40, 21, 0]
    level = quiet_level(powers, usable, 0.5)
    np.testing.assert_allclose(level[1], np.median(powers[:21, 1], axis=0))
    assert not level[2].any()


def test_a_level_decays_by_at_most_its_share_both_ways():
    np.testing.assert_allclose(
        limit_decay(np.array([0, 0, 8.0, 0, 3, 0]), 0.5), [2, 4, 8, 4, 3, 1.5]
    )
