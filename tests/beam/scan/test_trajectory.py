import numpy as np
import pytest
from scipy.ndimage import median_filter

from holodish._beam.scan.pointing_file import PointingRows
from holodish._beam.scan.pointing_log import LogCollector, PointingLog
from holodish._beam.scan.sky import AzEl
from holodish._beam.scan.trajectory import Trajectory, _usual_nearby


def logged(path, time_s):
    return Trajectory(
        PointingLog(time_s=time_s, place=path(time_s), source_az_rad=0 * time_s, source_el_rad=0 * time_s),
        1.0,
    )


def circle(time_s):
    return 10 * np.exp(0.5j * time_s)


def test_a_curve_is_followed_far_better_than_by_chords_at_uneven_times():
    rows_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.3, 50_000))  # more than one batch of intervals
    time_s = np.linspace(rows_s[4], rows_s[-5], 200_001)
    place, error = logged(circle, rows_s).at(time_s)
    miss = np.abs(place - circle(time_s))
    assert np.quantile(miss, 0.999) < 0.01  # Chords miss by 0.3.
    assert np.all(miss < 3 * error + 0.003)


@pytest.mark.parametrize("seed", range(5))
def test_corners_do_not_ring_and_the_error_owns_up_to_them(seed):
    random = np.random.default_rng(seed)
    corners_s = np.cumsum(random.uniform(5, 12, 60))
    places = random.normal(0, 30, (60, 2)) @ [1, 1j]

    def path(time_s):
        return np.interp(time_s, corners_s, places)

    time_s = np.linspace(3, corners_s[-1] - 3, 20_000)
    place, error = logged(path, np.arange(0, corners_s[-1])).at(time_s)
    miss = np.abs(place - path(time_s))
    assert miss[~np.isin(np.floor(time_s), np.floor(corners_s))].max() < 1e-3
    assert np.all(miss < 2 * error + 1e-3)


def test_nothing_is_made_up_in_a_gap_or_beyond_the_ends():
    rows_s = np.r_[np.arange(0, 10, 0.1), np.arange(12, 20, 0.1)]
    trajectory = logged(lambda time_s: np.where(time_s < 11, time_s, 50 - time_s) + 0j, rows_s)
    place, _ = trajectory.at(np.array([-0.01, 9.85, 9.95, 11.9, 12.05, 20.0]))
    np.testing.assert_allclose(place.real, [np.nan, 9.85, np.nan, np.nan, 37.95, np.nan], atol=1e-4)
    assert np.isnan(trajectory.over(np.array([9.85]), np.array([0.2])).centre).all()


def test_an_integration_has_the_mean_place_and_the_whole_motion():
    trajectory = logged(lambda time_s: time_s**2 + 3j * time_s, np.arange(20.0))
    places = trajectory.over(np.array([7.3]), np.array([0.6]))
    np.testing.assert_allclose(places.centre, 7.3**2 + 0.6**2 / 12 + 21.9j, rtol=1e-6)
    np.testing.assert_allclose(places.sweep, 0.6 * (14.6 + 3j), rtol=1e-5)


def test_a_long_log_is_thinned_evenly_however_it_is_cut():
    time_s, collector = np.arange(10_000.0), LogCollector(most_rows=1500)
    aim = AzEl(np.zeros(10_000), np.ones(10_000))
    rows = PointingRows(time_s, aim, aim)
    for first in range(0, 10_000, 777):
        collector.add(rows[first : first + 777])
    np.testing.assert_array_equal(collector.log().time_s, time_s[::8])


@pytest.mark.parametrize("count", [1, 2, 7, 16, 45_000])
def test_the_usual_interval_is_the_running_median_that_scipy_gives(count):
    intervals_s = np.random.default_rng(count).exponential(size=count)
    np.testing.assert_array_equal(_usual_nearby(intervals_s), median_filter(intervals_s, 15, mode="reflect"))
