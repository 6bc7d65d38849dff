import math
import random

import pytest

from traffic.metrics.histogram import Histogram

SHAPES = {
    "exponential": lambda rng, i: int(rng.expovariate(1e-6)),
    "narrow, far from zero": lambda rng, i: 50_000_000 + rng.randrange(20_000),
    "every magnitude": lambda rng, i: int(2 ** rng.uniform(0, 62)),
    "always a new minimum": lambda rng, i: 10**9 - i * 997,
    "falling by leaps": lambda rng, i: int(2 ** (60 - i / 50)),
    "negative": lambda rng, i: int(rng.gauss(0, 1e7)),
    "constant": lambda rng, i: 123_456_789,
}


def filled(values):
    histogram = Histogram()
    for value in values:
        histogram.add(value)
    return histogram


@pytest.mark.parametrize("shape", SHAPES)
def test_percentiles_are_within_a_thousandth_of_their_distance_from_the_minimum(shape):
    rng = random.Random(1)
    values = [SHAPES[shape](rng, i) for i in range(3000)]
    histogram = filled(values)
    values.sort()
    for percent in range(101):
        exact = values[max(0, math.ceil(percent * len(values) / 100) - 1)]
        assert abs(histogram.percentile(percent) - exact) <= (exact - values[0]) / 1000


def test_summary_scales_and_keeps_the_extremes_exact():
    summary = filled([1_000_001, 2_000_000, 6_000_003]).summary(1e6)
    assert (summary["min"], summary["max"]) == (1.000001, 6.000003)
    assert summary["mean"] == pytest.approx(9.000004 / 3)
    assert summary["p50"] == pytest.approx(2, rel=1e-3)


def test_nothing_measured_is_none():
    assert set(Histogram().summary().values()) == {None}


def test_the_whole_range_of_values_fits():
    histogram = filled([2**63 - 1, 0, -(2**63)])
    assert abs(histogram.percentile(50)) <= 2**63 / 1000
