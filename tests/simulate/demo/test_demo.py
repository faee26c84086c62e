import itertools
import json
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from holodish._base.tables.reader import read_table
from holodish._beam.scan.files import read_scan
from holodish._beam.scan.pointing_file import POINTING_COLUMNS, pointing_rows, write_pointing_log
from holodish._cli.main import main
from holodish._dish.antenna.built_in import BUILT_IN
from holodish._records.recording.header import Header
from holodish._records.recording.writer import Writer
from holodish._records.settings.values import Settings
from holodish._reduce.pipeline import reduce_beam
from holodish._simulate.demo.antenna import Conditions, SimulatedAntenna
from holodish._simulate.demo.chain import run_chain
from holodish._simulate.truth.dishes import make_dish
from holodish._simulate.truth.faults import Faults
from tests.beam.scan.nights import screw_error_m
from tests.results.files.plain_reading import csv_rows

HOLODISH = [sys.executable, "-c", "import sys, holodish._cli.main as m; sys.exit(m.main())"]
PATIENCE_S = 600


@pytest.mark.parametrize(
    "pattern", ["raster", *(pytest.param(name, marks=pytest.mark.slow) for name in ("radial", "spiral"))]
)
def test_a_planned_table_drives_the_antenna_through_the_whole_chain(tmp_path, pattern):
    options = f"--antenna dsn34 --frequency 11.7GHz --resolution 0.49m --integration 0.2s --pattern {pattern}"
    where = "--azel 0.3 38 --start 2026-12-31T23:59:55Z"
    assert main(["plan", *options.split(), *where.split(), "-o", str(tmp_path / "plan.csv")]) == 0
    table = pointing_rows(read_table(tmp_path / "plan.csv", POINTING_COLUMNS))
    dish = make_dish(
        BUILT_IN["dsn34"], Faults(panel_rms_m=0.6e-3, subreflector_offset_m=(-2e-3, 4e-3, -1e-3)), 7
    )
    antenna = SimulatedAntenna(
        dish, table, Conditions(frequency_hz=11.7e9, speed_up=100, pointing_delay_s=-0.4, seed=3)
    )

    chain = run_chain(antenna, tmp_path / "night.holo", lambda _share: None)
    write_pointing_log(tmp_path / "pointing.csv", antenna.pointing_log())
    beam, found = read_scan(tmp_path / "night.holo", tmp_path / "pointing.csv", dish.antenna)

    assert chain.records_heard == chain.status.records == found.records_read
    assert found.delay.applied_s * 100 == pytest.approx(-0.4, abs=2e-3)
    assert screw_error_m(reduce_beam(beam, dish.antenna), dish) < 40e-6


def empty_recording(folder, note):
    folder.mkdir()
    with Writer(folder / "recording.holo", Header(True, Settings(), note=note)) as writer:
        writer.finish(0)


def found_and_true(output, label):
    return [tuple(map(float, pair)) for pair in re.findall(rf"{label}.*? ([-+\d.]+) +([-+\d.]+)\n", output)]


@pytest.mark.slow
def test_the_demo_finds_what_was_hidden(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    empty_recording(tmp_path / "demo", "holodish demo, run before")
    assert main(["demo"]) == 0
    output, errors = capsys.readouterr()
    assert errors == ""
    assert "[SIMULATED]" in output
    assert re.search(r"compressed 100 times.* 20 dB stronger", output)
    assert int(re.search(r"found to (\d+) µm", output)[1]) < 25
    offsets = found_and_true(output, "Subreflector offset")
    assert len(offsets) == 3
    assert all(abs(found - true) < 0.2 for found, true in offsets)
    (before,), (rms_after, gain_after) = (
        found_and_true(output, "Surface rms"),
        found_and_true(output, "  after the"),
    )
    assert before[1] == pytest.approx(0.5, abs=0.01)
    assert rms_after[1] < 0.06
    assert gain_after[1] - found_and_true(output, "Ka-band gain")[0][1] > 1.2
    assert gain_after[0] == pytest.approx(gain_after[1], abs=0.1)
    summary = json.loads((tmp_path / "demo" / "summary.json").read_text())
    assert summary["simulated"]
    visits = summary["scan"]["boresight_visits"]
    assert f"with {visits} boresight visits" in output
    assert f"<dt>Boresight visits</dt><dd>{visits}<" in (tmp_path / "demo" / "report.html").read_text("utf-8")
    plan, log = (
        pointing_rows(read_table(tmp_path / "demo" / name, POINTING_COLUMNS))
        for name in ("plan.csv", "pointing.csv")
    )
    logged_rad = np.interp(plan.time_s + 0.06 / 100, log.time_s, log.antenna.el_rad)
    assert np.degrees(logged_rad) == pytest.approx(np.degrees(plan.antenna.el_rad), abs=1e-3)
    activity = [row["activity"] for row in csv_rows(tmp_path / "demo" / "plan.csv")]
    assert [word for word, _ in itertools.groupby(activity)].count("boresight") == visits
    names = {path.name for path in (tmp_path / "demo").iterdir()}
    assert names >= {
        "report.html",
        "screws.csv",
        "surface.fits",
        "recording.holo",
        "pointing.csv",
        "plan.csv",
    }


def test_the_demo_leaves_a_real_observation_alone(tmp_path, capsys):
    (tmp_path / "pointing.csv").write_text("time,az_deg\n")
    assert main(["demo", "-o", str(tmp_path)]) == 2
    assert "not the demo's own" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["pointing.csv"]


def test_the_demo_leaves_another_simulated_recording_alone(tmp_path, capsys):
    empty_recording(tmp_path / "night", "")
    assert main(["demo", "-o", str(tmp_path / "night")]) == 2
    assert "recording.holo: it is not the demo's own" in capsys.readouterr().err


def start_live_demo(folder):
    demo = subprocess.Popen([*HOLODISH, "demo", "--live"], cwd=folder, stdout=subprocess.PIPE, text=True)
    command = next(line for line in demo.stdout if "holodish quicklook" in line).split()[1:]
    return demo, subprocess.Popen([*HOLODISH, *command], cwd=folder, stdout=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_a_quick_look_follows_the_live_demo_to_its_end(tmp_path):
    demo, look = start_live_demo(tmp_path)
    try:
        seen = look.communicate(timeout=PATIENCE_S)[0].split("holodish quicklook")
        demo.communicate(timeout=PATIENCE_S)
    finally:
        demo.kill(), look.kill()
    assert (demo.returncode, look.returncode) == (0, 0)
    assert any(re.search(r"Coverage +[1-8]\d%", screen) for screen in seen)
    assert re.search(r"Surface rms +0\.4\d+ mm", seen[-1])
    assert re.search(r"x \+(2\.9|3\.[01])", seen[-1])


@pytest.mark.slow
def test_ctrl_c_leaves_nothing_behind(tmp_path):
    demo, look = start_live_demo(tmp_path)
    try:
        next(line for line in look.stdout if "Coverage" in line)
        for process in (look, demo):  # The look would end by itself with the demo's run.
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=PATIENCE_S)
    finally:
        demo.kill(), look.kill()
    assert (demo.returncode, look.returncode) == (130, 130)
    assert [path.name for path in tmp_path.iterdir()] == ["quicklook.png"]
