"""The beams that are read from a set, against a closed form and against the same set before it was spoilt."""

import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from casacoretables.tables import makearrcoldesc, table
from scipy.special import j1

from holodish._base.arrays import rms
from holodish._base.errors import InputError
from holodish._base.findings import Gravity
from holodish._base.units import SPEED_OF_LIGHT_M_S
from holodish._beam.scan.options import ScanOptions
from holodish._beam.scan.pointing_file import PointingRows, write_pointing_log
from holodish._beam.scan.sky import AzEl
from holodish._beam.visibilities.options import ArrayOptions
from holodish._beam.visibilities.plan import plan_reading
from holodish._beam.visibilities.tables import MJD_OF_UNIX_EPOCH_S
from holodish._simulate.files.set_layout import new_table
from tests.beam.visibilities.sets import SMALL, beams_of, column, edited, noise_like, remove_rows, rows_of

MOVING, REFERENCES = (0, 2, 4), (1, 3)


@cache
def clean(simulation):
    return beams_of(simulation / "map.ms")


def ant01(path, **options):
    return beams_of(path, antennas=("ant01",), **options)["ant01"]


def excess(found, simulation):
    """The rms difference from the clean set's beam, in units of that beam's noise."""
    beam, usual = found.beam, clean(simulation)["ant01"].beam
    place, usual_place = (each.u + 1j * each.v + each.time_s - usual.time_s[0] for each in (beam, usual))
    apart = np.abs(place[:, None] - usual_place)
    paired = apart.min(axis=1) < 1e-4
    assert paired.mean() > 0.9
    return rms(np.abs(beam.value - usual.value[apart.argmin(axis=1)])[paired]) / 10 ** (-66 / 20) / 2


def airy(u, v, frequency_hz):
    """A uniform disc whose centre lies at x = 0.4 m, y = −0.2 m."""
    wavenumber = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S
    angle = wavenumber * 2.0 * np.hypot(u, v) + 1e-12
    return 2 * j1(angle) / angle * np.exp(1j * wavenumber * (0.4 * u - 0.2 * v))


def unit(az, el):
    return np.stack([np.sin(az) * np.cos(el), np.cos(az) * np.cos(el), np.sin(el)], axis=-1)


@pytest.mark.parametrize(("conjugate", "rows_s"), [(False, [-0.0125, 0.0125]), (True, [0.0])])
def test_directions_phases_and_frequencies_are_those_of_the_conventions(own_set, conjugate, rows_s):
    """The antennas rest at each point of a raster, about a source that moves, in windows 20 % apart."""
    with edited(own_set / "SPECTRAL_WINDOW", "CHAN_FREQ") as (channel_hz,):
        channel_hz[1] = 1.2 * channel_hz[1, ::-1]
    time_s, one, other, window = (
        column(own_set, x) for x in ("TIME", "ANTENNA1", "ANTENNA2", "DATA_DESC_ID")
    )
    dump_s, dump = np.unique(time_s, return_inverse=True)
    is_mapping = np.zeros(len(dump_s), bool)
    is_mapping[dump] = column(own_set, "STATE_ID") == 1
    point = (np.cumsum(is_mapping) - 1) // 2 % 625
    offset = 0.004 * (np.column_stack([point % 25, point // 25]) - 12) * is_mapping[:, None]
    source = np.column_stack([np.linspace(6.27, 6.3, len(dump_s)), np.linspace(0.8, 0.81, len(dump_s))])
    (az, el), towards = (source + offset * [1.4, 1]).T, unit(*source.T)
    y_axis = unit(az, el + np.pi / 2)
    u, v = np.sum(towards * np.cross(y_axis, unit(az, el)), axis=1), np.sum(towards * y_axis, axis=1)
    shutil.rmtree(own_set / "POINTING")
    with new_table(own_set, "POINTING") as pointing:
        each = np.tile(np.repeat(np.arange(len(dump_s)), len(rows_s)), 5)
        antenna = np.repeat(np.arange(5), len(rows_s) * len(dump_s))
        pointing.addrows(len(each))
        pointing.putcol("ANTENNA_ID", antenna)
        pointing.putcol("TIME", dump_s[each] + np.resize(rows_s, len(each)))
        pointing.putcol("TARGET", source[each, None] % (2 * np.pi))
        boresight = np.where(np.isin(antenna, MOVING)[:, None], np.column_stack([az, el])[each], source[each])
        pointing.putcol("DIRECTION", boresight[:, None] % (2 * np.pi))
    beam = airy(u[dump, None], v[dump, None], channel_hz[window])
    gains = np.exp(1j * (np.arange(5)[:, None] ** 2 * (1 + np.arange(4)))) * (1 + np.arange(5)[:, None])
    voltage = [np.where(np.isin(number, MOVING)[:, None], beam, 1) * gains[number] for number in (one, other)]
    with edited(own_set, "DATA") as (data,):
        data[:] = (voltage[0] * voltage[1].conj())[..., None] * [1, 50, 50, -2j]

    found = beams_of(own_set, scan=ScanOptions(conjugate=conjugate))

    assert list(found) == ["ant01", "ant03", "ant05"]
    for each in found.values():
        beam = each.beam
        assert beam.frequency_hz == pytest.approx(channel_hz.mean())
        assert np.hypot(beam.u, beam.v).max() > 0.07
        wanted = airy(beam.u, beam.v, beam.frequency_hz)
        assert np.abs(beam.value - (wanted.conj() if conjugate else wanted)).max() < 5e-4
        assert beam.velocity_uv is None


def test_channels_are_averaged_and_samples_keep_their_time_and_gain(simulation):
    found = clean(simulation)["ant03"]
    beam, time_s = found.beam, column(simulation / "map.ms", "TIME") - MJD_OF_UNIX_EPOCH_S
    assert len(beam.u) < 1.2 * len(np.unique(time_s))
    assert time_s.min() <= beam.time_s.min() < time_s.min() + 3
    assert 0.3 < np.ptp(np.unwrap(np.angle(beam.removed_gain))) < np.pi
    assert found.facts["reference_shares"] == {"ant02": 1, "ant04": 1}
    assert found.facts["mapping_dumps_used"] < found.facts["mapping_dumps"]  # The slews are left out.
    assert found.beam.findings == ()


def test_an_antenna_s_beam_does_not_depend_on_which_others_are_chosen(simulation):
    assert np.array_equal(ant01(simulation / "map.ms").beam.value, clean(simulation)["ant01"].beam.value)


@pytest.mark.parametrize("half", [{"references": ("ant02",)}, {"windows": (1,)}])
def test_every_reference_and_window_lowers_the_noise(simulation, half):
    """Half the data differ from the whole by as much as the whole differs from the truth."""
    part, whole = ant01(simulation / "map.ms", **half).beam, clean(simulation)["ant01"].beam
    far = np.hypot(whole.u, whole.v) > 0.045
    nearest = np.abs(whole.time_s[far, None] - part.time_s).argmin(axis=1)
    noise = np.median(np.abs(part.value[nearest] - whole.value[far])) / np.sqrt(2 * np.log(2))
    assert noise == pytest.approx(10 ** (-66 / 20) * np.sqrt(2), rel=0.35)


def test_flagged_weightless_and_missing_values_are_left_out(own_set, simulation):
    random = np.random.default_rng(1)
    with edited(own_set, "DATA", "FLAG", "FLAG_ROW", "WEIGHT") as (data, flag, flag_row, weight):
        flag |= random.random(flag.shape) < 0.03
        flag_row |= random.random(len(flag)) < 0.01
        weight[random.random(weight.shape) < 0.01] = 0
        data[flag | flag_row[:, None, None] | (weight == 0)[:, None]] = 1e3
        data[random.random(data.shape) < 0.002] = np.nan
        data[:, :, 1:3] = 1e3
    assert excess(ant01(own_set), simulation) < 0.4


@pytest.mark.parametrize("name", ["WEIGHT", "WEIGHT_SPECTRUM"])
def test_a_noisy_reference_counts_as_little_as_its_weight_says(own_set, simulation, name):
    if name == "WEIGHT_SPECTRUM":
        with table(str(own_set), readonly=False, ack=False) as main:
            main.addcols(makearrcoldesc(name, 0.0, shape=[4, 4], valuetype="float"))
            main.putcol(name, np.ones((main.nrows(), 4, 4), np.float32))
    noisy, sigma = rows_of(own_set, 3), column(own_set, "SIGMA").max()
    with edited(own_set, "DATA", name) as (data, weight):
        data[noisy] += noise_like(data[noisy], 20 * sigma)
        weight[noisy] /= 400
    assert excess(ant01(own_set), simulation) < 1.3


@pytest.mark.parametrize(("start", "end"), [(0.35, 1.01), (0.0, 0.62), (0.475, 0.525)])
def test_a_reference_that_dies_without_a_flag_is_left_out(own_set, simulation, start, end):
    """The last of these deaths is short, while the main beam is crossed, and no boresight scan shows it."""
    dead = rows_of(own_set, 1, start, end)
    if end - start < 0.1:
        dead &= column(own_set, "STATE_ID") == 1
    with edited(own_set, "DATA") as (data,):
        data[dead] = noise_like(data[dead], column(own_set, "SIGMA").max())
    found = ant01(own_set)
    assert excess(found, simulation) < 1.3
    assert found.facts["reference_shares"]["ant02"] < 1 - 0.8 * (end - start)
    assert found.facts["reference_shares"]["ant04"] == 1
    assert [(each.code, each.gravity) for each in found.beam.findings] == [
        ("reference-dropped-out", Gravity.NOTE)
    ]


def test_a_reference_that_stops_tracking_is_left_out_and_is_not_taken_to_map(own_set, simulation):
    with edited(own_set / "POINTING", "ANTENNA_ID", "TIME", "DIRECTION") as (antenna, time_s, direction):
        direction[(antenna == 1) & (time_s > np.median(time_s)), 0, 1] += 0.1
    with edited(own_set, "DATA") as (data,):
        data[rows_of(own_set, 1, 0.502)] = 5
    found = beams_of(own_set)
    assert list(found) == ["ant01", "ant03", "ant05"]
    assert excess(found["ant01"], simulation) < 1.3


def test_a_set_with_no_boresight_scans_is_calibrated_on_the_main_beam_and_says_so(own_set):
    time_s = column(own_set, "TIME")
    visits_s = np.unique(time_s[column(own_set, "STATE_ID") == 0])
    with edited(own_set, "FLAG_ROW") as (flag_row,):
        flag_row |= np.searchsorted(visits_s, time_s - 0.5) != np.searchsorted(visits_s, time_s + 0.5)
    found = ant01(own_set)
    assert np.abs(found.beam.value).max() == pytest.approx(1, abs=0.1)
    assert found.beam.findings
    assert {each.gravity for each in found.beam.findings} == {Gravity.WARNING}


def log_of(path, target, late_s=0.0):
    pointing = path / "POINTING"
    own = column(pointing, "ANTENNA_ID") == 0
    antenna, source = (AzEl(*column(pointing, name)[own, 0].T) for name in ("DIRECTION", "TARGET"))
    time_s = column(pointing, "TIME")[own] - MJD_OF_UNIX_EPOCH_S + late_s
    write_pointing_log(target, PointingRows(time_s, antenna, source))
    return target


@pytest.mark.slow
def test_a_log_stands_in_for_the_pointing_and_the_data_tell_the_references(own_set, simulation, tmp_path):
    log = log_of(own_set, tmp_path / "log.csv", late_s=0.3)
    late = ScanOptions(delay_s=0.3)
    each_own = log_of(own_set, tmp_path / "logs/ant01.csv").parent
    log_of(own_set, each_own / "ANT03.csv"), log_of(own_set, each_own / "ant05.csv")
    remove_rows(own_set / "POINTING")
    for options in ({"pointing": log, "scan": late}, {"pointing": each_own}):
        found = beams_of(own_set, **options)
        assert list(found) == ["ant01", "ant03", "ant05"]
        assert excess(found["ant01"], simulation) < 0.05
    with edited(own_set, "FLAG_ROW") as (flag_row,):
        flag_row |= rows_of(own_set, 3)
    shares = ant01(own_set, pointing=log, scan=late).facts["reference_shares"]
    assert shares == {"ant02": 1}
    with pytest.raises(InputError, match="do not overlap in time"):
        beams_of(own_set, pointing=log, scan=ScanOptions(delay_s=3600))


def test_windows_too_far_apart_are_not_mixed(own_set):
    with edited(own_set / "SPECTRAL_WINDOW", "CHAN_FREQ") as (channel_hz,):
        channel_hz[0] /= 2
    found = ant01(own_set)
    assert found.facts["spectral_windows"] == [1]
    assert [each.code for each in found.beam.findings] == ["windows-left-out"]
    with pytest.raises(InputError, match="too far apart"):
        ant01(own_set, windows=(0, 1))


def test_a_dish_of_another_size_is_pointed_out(own_set):
    with edited(own_set / "ANTENNA", "DISH_DIAMETER") as (diameter_m,):
        diameter_m[0] = 2 * SMALL.diameter_m
    assert [each.code for each in ant01(own_set).beam.findings] == ["diameter-differs"]


def test_antennas_may_take_turns_to_map_and_to_be_the_reference(own_set):
    """In the second half, ant01 and ant02 have each other's pointing and data."""
    swapped = np.array([1, 0, 2, 3, 4])
    time_s, state = column(own_set, "TIME"), column(own_set, "STATE_ID")
    visits_s = time_s[state == 0]
    turn_s = visits_s[np.abs(visits_s - np.median(time_s)).argmin()]
    with edited(own_set / "POINTING", "ANTENNA_ID", "TIME") as (antenna, stamp_s):
        antenna[stamp_s > turn_s] = swapped[antenna[stamp_s > turn_s]]
    with edited(own_set, "ANTENNA1", "ANTENNA2") as antennas:
        for antenna in antennas:
            antenna[time_s > turn_s] = swapped[antenna[time_s > turn_s]]
    plan = plan_reading(own_set, SMALL, ArrayOptions())
    assert {mover.name: mover.references for mover in plan.movers} == {
        "ant01": (1, 3),
        "ant02": (0, 3),
        "ant03": (0, 1, 3),
        "ant05": (0, 1, 3),
    }
    shares = beams_of(own_set)["ant03"].facts["reference_shares"]
    assert shares == pytest.approx({"ant01": 0.5, "ant02": 0.5, "ant04": 1}, abs=0.15)


def assert_same_beams(found, expected):
    assert found.keys() == expected.keys()
    for name, each in found.items():
        np.testing.assert_array_equal(each.beam.value, expected[name].beam.value)


def test_a_set_read_in_many_pieces_gives_the_same_beams(simulation, monkeypatch):
    expected = clean(simulation)
    monkeypatch.setattr("holodish._beam.visibilities.contents._ROWS_IN_A_JOB", 997)  # Both cut through dumps.
    monkeypatch.setattr("holodish._beam.visibilities.tables._ROWS_IN_CACHE", 389)
    assert_same_beams(beams_of(simulation / "map.ms"), expected)


def test_a_set_whose_rows_lie_in_other_tables_gives_the_same_beams(simulation, own_set, tmp_path):
    """As CASA's multi-MS does, here from two selections that were saved without a copy."""
    joined, names = tmp_path / "joined.ms", [str(tmp_path / name) for name in ("first", "second")]
    with table(str(own_set), ack=False) as main:
        for name, rows in zip(names, np.array_split(np.arange(main.nrows()), 2), strict=True):
            with main.selectrows(rows) as selection:
                selection.copy(name).close()
    with table(names, ack=False) as whole:
        whole.rename(str(joined))
    for subtable in filter(Path.is_dir, own_set.iterdir()):
        shutil.copytree(subtable, joined / subtable.name)
    files = set(tmp_path.rglob("*"))
    assert_same_beams(beams_of(joined), clean(simulation))
    assert set(tmp_path.rglob("*")) == files
