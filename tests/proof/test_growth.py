"""A proof's rate, and the warning that a disk will not hold it."""

import math

import pytest

from qsat.proof.growth import Growth, Meter, free_bytes, horizon, shortage


def test_the_rate_is_that_of_the_last_minute():
    now = 0
    meter, rates = Meter(500, clock=lambda: now), {}
    for now in range(1, 300):
        rates[now] = meter.rate_at(500 + 100 * min(now, 100) + 7 * max(now - 100, 0))
    assert (rates[10], rates[100], rates[160], rates[299]) == (100, 100, 7, 7)
    assert 7 < rates[130] < 100


@pytest.mark.parametrize(
    ("room", "seconds", "timeout", "warning"),
    [
        (5e9, 5, None, ""),
        (3e8, 5, None, "will outgrow the disk in about 5 min"),
        (5e9, 60, None, "will outgrow the disk in about 84 min"),
        (36e9, 60, None, "will outgrow the disk in about 10 h"),
        (50e9, 60, None, ""),
        (5e9, 60, 3600, ""),
        (-1, 60, None, "has outgrown the disk"),
        (math.inf, 60, None, ""),
    ],
)
def test_a_search_that_lasts_should_have_room_for_a_night(room, seconds, timeout, warning):
    told = shortage("the disk", room, 1e6, horizon(seconds, timeout))
    assert told.endswith(warning) and bool(told) == bool(warning)


def test_sizes_are_shown_in_units_that_suit_them():
    assert str(Growth(1_234_000_000, 3_400_000)) == "1.2 GB (3.4 MB/s)"
    assert str(Growth(900, 0)) == "0.9 kB (0.0 kB/s)"


def test_a_folder_that_does_not_tell_is_taken_to_have_room(tmp_path):
    assert 0 < free_bytes(tmp_path) < free_bytes(tmp_path / "missing") == math.inf
