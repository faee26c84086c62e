"""holodish reduce on a MeasurementSet, as a user runs it."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from holodish._batch.index import TABLE
from holodish._results.files.reading import read_results
from tests.beam.visibilities.sets import (
    column,
    edited,
    holodish,
    noise_like,
    remove_rows,
    rows_of,
    screw_errors,
)

NAMES = ["ant01", "ant03", "ant05"]
REAL_SET = (
    Path(__file__).resolve().parents[3]
    / "shared/cases/files/X5707_1spw_1scan_10chan_1time_1bl_noatm.ms.tar.gz"
)
VERSION_1 = Path(__file__).resolve().parents[1] / "formats/index/v1.csv"


def reduce(path, output, *options):
    return holodish("reduce", path, "--antenna", "small", "-o", output, "--workers", 1, *options)


def rows_in(path):
    return list(csv.DictReader(line for line in path.read_text().splitlines() if line[0] != "#"))


def state_of(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in folder.rglob("*")
    }


@pytest.mark.slow
def test_slews_flags_two_windows_four_correlations_and_a_reference_that_drops_out(
    own_set, simulation, tmp_path
):
    with edited(own_set, "DATA", "FLAG") as (data, flag):
        flag |= np.random.default_rng(0).random(flag.shape) < 0.05
        flag[:, 0] |= column(own_set, "DATA_DESC_ID")[:, None] == 0
        data[flag] = 100
        dead = rows_of(own_set, 3, 0.4, 0.8)
        data[dead] = noise_like(data[dead], column(own_set, "SIGMA").max())
    (own_set / "POINTING/table.lock").unlink()
    before = state_of(own_set)

    assert reduce(own_set, tmp_path / "out") == 0

    assert state_of(own_set) == before
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [*NAMES, "index.csv", "index.html"]
    for name in NAMES:
        error_um, sigma_ratio = screw_errors(simulation, tmp_path / "out", name)
        assert error_um < 19  # The noise of whole data gives 9, and a third of them are lost.
        assert 0.7 < sigma_ratio < 1.4
        results = read_results(tmp_path / "out" / name)
        assert (results.warnings, results.simulated) == ((), True)
        assert results.elevation_deg == pytest.approx(45)
        assert 0.4 < results.summary["array"]["reference_shares"]["ant04"] < 0.65


@pytest.mark.slow
def test_self_calibration_removes_the_air_between_the_boresight_scans(own_set, simulation, tmp_path):
    """Each antenna has 5° rms of its own, which changes within a second or two."""
    dump = np.unique(column(own_set, "TIME"), return_inverse=True)[1]
    air = gaussian_filter1d(np.random.default_rng(0).normal(size=(5, dump.max() + 1)), 20)
    gain = np.exp(1j * np.radians(5) * air / air.std())
    with edited(own_set, "DATA", "ANTENNA1", "ANTENNA2") as (data, one, other):
        data *= (gain[one, dump] * gain[other, dump].conj())[:, None, None]
    found = {}
    for choice in ("auto", "off"):
        options = ("--antennas", "ant03", "--no-report", "--self-calibrate", choice)
        assert reduce(own_set, tmp_path / choice, *options) == 0
        found[choice] = screw_errors(simulation, tmp_path / choice, "ant03")
    assert found["auto"][0] < min(15, found["off"][0] / 1.5)
    assert found["auto"][1] < 1.4


@pytest.mark.slow
def test_one_failure_stops_nothing_and_a_second_run_does_what_is_missing(own_set, tmp_path, capsys):
    output = tmp_path / "out"
    with edited(own_set, "FLAG_ROW") as (flag_row,):
        flag_row |= rows_of(own_set, 2)
    quickly = ("--no-report", "--method", "fft")

    assert reduce(own_set, output, *quickly) == 1
    assert "ant03 (failed)" in capsys.readouterr().err
    rows = {row["name"]: row for row in rows_in(output / TABLE)}
    assert "flagged" in rows["ant03"]["remark"]
    assert [rows[name]["status"] for name in NAMES] == ["good", "failed", "good"]
    assert list(rows_in(VERSION_1)[0]) == list(rows["ant01"])[: len(rows_in(VERSION_1)[0])]

    kept, screws = state_of(output / "ant01"), read_results(output / "ant05").screws.adjust_m
    (output / "ant05/screws.csv").unlink()
    assert reduce(own_set, output, *quickly, "--antennas", "ANT01,*5") == 0
    assert state_of(output / "ant01") == kept
    assert np.array_equal(read_results(output / "ant05").screws.adjust_m, screws)

    assert reduce(own_set, output, *quickly, "--antennas", "ant01", "--spw", "1") == 0
    assert json.loads((output / "ant01/summary.json").read_text())["array"]["spectral_windows"] == [1]
    assert {row["name"] for row in rows_in(output / TABLE)} == {"ant01", "ant05"}


def not_holography(path):
    with edited(path / "STATE", "OBS_MODE") as (mode,):
        mode[1] = "OBSERVE_TARGET#ON_SOURCE"


def all_move(path):
    with edited(path / "POINTING", "DIRECTION", "POINTING_OFFSET") as columns:
        for each in columns:
            each[:] = np.tile(each[: len(each) // 5], (5, 1, 1))


def none_moves(path):
    with edited(path / "POINTING", "DIRECTION", "TARGET") as (direction, target):
        direction[:] = target


def all_flagged(path):
    with edited(path, "FLAG_ROW") as (flag_row,):
        flag_row[:] = True


def wrong_antenna(path):
    with edited(path, "ANTENNA2") as (antenna,):
        antenna[7] = 99


def blanked(path):
    """casacore aborts on this."""
    description = bytearray((path / "STATE/table.dat").read_bytes())
    third = len(description) // 3
    description[third : 2 * third] = bytes(third)
    (path / "STATE/table.dat").write_bytes(description)


def index_of_no_length(path):
    """casacore crashes on this, when it first reads a row."""
    file = next(each for each in path.glob("table.f?") if b"StandardStMan" in each.read_bytes()[:32])
    stored = file.read_bytes()
    file.write_bytes(stored[:66] + bytes(4) + stored[70:])


def cut_short(name):
    def spoil(path):
        largest = max(path.glob(name), key=lambda each: each.stat().st_size)
        largest.write_bytes(largest.read_bytes()[: largest.stat().st_size // 2])

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (not_holography, "is not holography"),
        (all_move, "no reference antenna"),
        (none_moves, "no antenna moves"),
        (all_flagged, "are flagged"),
        (wrong_antenna, "damaged: row 7"),
        (lambda path: remove_rows(path / "POINTING"), "no pointing: the POINTING table is empty"),
        (lambda path: shutil.rmtree(path / "POINTING"), "no pointing"),
        (lambda path: shutil.rmtree(path / "SPECTRAL_WINDOW"), "SPECTRAL_WINDOW table is missing"),
        (lambda path: (path / "table.dat").unlink(), "main table is missing"),
        (lambda path: (path / "table.dat").write_bytes(b"rubbish" * 100), "main table is damaged"),
        (blanked, "STATE table is damaged"),
        (index_of_no_length, "a data file makes no sense"),
        (cut_short("table.dat"), "main table is damaged"),
        (cut_short("table.f?"), "damaged"),
        (cut_short("table.f*_TSM*"), "main table is damaged"),
        (cut_short("POINTING/table.f*"), "POINTING table is damaged"),
    ],
)
def test_a_set_that_cannot_be_mapped_is_refused_with_the_cause(own_set, tmp_path, capsys, spoil, cause):
    spoil(own_set)
    assert reduce(own_set, tmp_path / "out") == 2
    message = capsys.readouterr().err
    assert cause in message
    assert str(own_set) in message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--antennas", "ant02"], "ant02 is not among ant01, ant03, ant05"),
        (["--references", "ant03"], "none of those named stays on the source"),
        (["--spw", "1~2"], "no spectral window 2, only 0 (11.89 GHz), 1 (11.95 GHz)"),
        (["--data-column", "CORRECTED_DATA"], "--data-column can be DATA"),
        (["--frequency", "12GHz"], "does not go with a MeasurementSet"),
    ],
)
def test_an_option_that_does_not_fit_the_set_is_refused(simulation, tmp_path, capsys, options, cause):
    assert reduce(simulation / "map.ms", tmp_path / "out", *options) == 2
    assert cause in capsys.readouterr().err


def test_results_never_go_into_the_set(simulation, capsys):
    assert reduce(simulation / "map.ms", simulation / "map.ms/out") == 2
    assert "within the set" in capsys.readouterr().err


def test_a_real_set_that_is_not_holography_is_refused(tmp_path, capsys):
    if not REAL_SET.exists():
        pytest.skip("the reference cases are not here")
    shutil.unpack_archive(REAL_SET, tmp_path, filter="data")
    assert reduce(next(tmp_path.glob("*.ms")), tmp_path / "out") == 2
    assert "Its intents are OBSERVE_TARGET" in capsys.readouterr().err


def test_a_simulation_replaces_only_a_simulated_set(own_set, capsys):
    words = ["simulate", "--antenna", "small", "--raster", 9, "--array", 1, 1, "-o", own_set.parent]
    assert holodish(*words) == 0
    assert len(column(own_set / "ANTENNA", "NAME")) == 2
    (own_set / "table.info").write_text("Type = Measurement Set\n")
    assert holodish(*words) == 2
    assert "would be lost" in capsys.readouterr().err
