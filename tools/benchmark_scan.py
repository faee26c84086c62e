"""Time `holodish reduce` on a recording of 12 hours at 100 records/s, and on ten times as many records.

python tools/benchmark_scan.py [--rates 100 1000] [--folder DIR]

The longer recording takes 2 GB of disk. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from holodish._antenna.built_in import BUILT_IN
from holodish._antenna.geometry import without_best_fit
from holodish._dish.model import beam_values
from holodish._plan.schedule import Plan, Request, make_plan
from holodish._plan.sizing import Goal
from holodish._plan.sources import FixedSource
from holodish._records.batch import Records
from holodish._scan.pointing_file import write_pointing_log
from holodish._simulate.dishes import make_dish
from holodish._simulate.faults import Faults
from holodish._simulate.surface import rms, true_adjustments_m
from holodish._stream.synthetic import write_synthetic

ANTENNA = BUILT_IN["dsn34"]
FAULTS = Faults(panel_rms_m=0.5e-3)
FREQUENCY_HZ = 11.922e9
START_S = 1_773_500_000.0
NIGHT_S = 12 * 3600
DELAY_S = 0.25
CN0_DB_HZ, REF_CN0_DB_HZ = 67.0, 52.0
MOST_SECONDS, MOST_MB, MOST_MB_TENFOLD, MOST_RATIO = 60, 1000, 2000, 11
RECORDS_AT_ONCE = 200_000


def night_plan() -> Plan:
    goal = Goal(frequency_hz=FREQUENCY_HZ, resolution_m=0.335, integration_s=2.5)
    plan = make_plan(ANTENNA, Request(goal=goal, source=FixedSource(161.0, 46.3), start_s=START_S))
    assert 0.97 * NIGHT_S < plan.track.duration_s < NIGHT_S, plan.track.duration_s
    return plan


def batches(plan: Plan, rate: int) -> Iterator[Records]:
    """Records this short barely move, so each is the beam at its middle."""
    knots_s = np.arange(0, NIGHT_S + 1, 0.05)
    beam = 0.4 * beam_values(make_dish(ANTENNA, FAULTS), *plan.track.uv(knots_s), FREQUENCY_HZ)
    beam *= np.exp(1j * np.sin(knots_s / 3000))
    random = np.random.default_rng(1)
    for first in range(0, NIGHT_S * rate, RECORDS_AT_ONCE):
        elapsed_s = (np.arange(first, min(first + RECORDS_AT_ONCE, NIGHT_S * rate)) + 0.5) / rate
        noise = random.standard_normal((2, 2 * len(elapsed_s))).view(complex) * np.sqrt(rate / 2)
        test = np.interp(elapsed_s, knots_s, beam) + 0.4 * 10 ** (-CN0_DB_HZ / 20) * noise[0]
        step = np.clip(np.floor(np.log2(0.5 / np.abs(test))), 0, 7)
        yield Records(
            time_s=START_S + elapsed_s,
            test=test * 2**step,
            ref=0.3 * (1 + 10 ** (-REF_CN0_DB_HZ / 20) * noise[1]),
            test_gain_db=step * 20 * np.log10(2),
            ref_gain_db=np.zeros(len(test)),
            locked=np.ones(len(test), bool),
            flags=np.zeros(len(test), np.int64),
            nco_hz=np.full(len(test), 100e3),
        )


def write_night(folder: Path, rate: int) -> None:
    plan = night_plan()
    assert plan.table is not None
    write_pointing_log(folder / "pointing.csv", replace(plan.table, time_s=plan.table.time_s + DELAY_S))
    write_synthetic(folder / "night.holo", batches(plan, rate), 1 / rate, FREQUENCY_HZ)


def reduce_night(folder: Path) -> tuple[float, float, float]:
    """Wall time, processor time and peak memory in MB, of the whole command with its report."""
    command = [sys.executable, "-c", "import sys, holodish._cli.main as m; sys.exit(m.main())", "reduce"]
    command += ["night.holo", "--pointing", "pointing.csv", "--antenna", "dsn34", "-o", "out"]
    began_s = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("holodish reduce failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime, peak_mb


def errors(results: Path) -> str:
    lines = [line for line in (results / "screws.csv").read_text().splitlines() if not line.startswith("#")]
    screws = np.genfromtxt(lines, delimiter=",", names=True)
    error_m = screws["adjust_mm"] / 1e3 - true_adjustments_m(make_dish(ANTENNA, FAULTS))
    error_m = without_best_fit(ANTENNA, screws["x_m"], screws["y_m"], error_m)
    delay_s = json.loads((results / "summary.json").read_text())["pointing_delay_s"]
    return f"screws {rms(error_m) * 1e6:.1f} um rms, delay {(delay_s - DELAY_S) * 1e3:+.2f} ms out"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rates", type=int, nargs="+", default=[100, 1000], help="records a second")
    parser.add_argument("--folder", type=Path, help="where to put the scratch files")
    arguments = parser.parse_args()
    is_met, base_s = True, None
    for rate in arguments.rates:
        with tempfile.TemporaryDirectory(dir=arguments.folder) as scratch:
            # In a process of its own, since a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_night, Path(scratch), rate).result()
            wall_s, processor_s, peak_mb = reduce_night(Path(scratch))
            found = errors(Path(scratch) / "out")
        if rate <= 100:
            base_s, met = wall_s, wall_s < MOST_SECONDS and peak_mb < MOST_MB
        else:
            met = peak_mb < MOST_MB_TENFOLD and (base_s is None or wall_s < MOST_RATIO * base_s)
        is_met &= met
        print(
            f"{NIGHT_S * rate:>11,} records: {wall_s:.1f} s ({processor_s:.1f} s of processor), "
            f"{peak_mb:.0f} MB; {found}; {'met' if met else 'MISSED'}",
            flush=True,
        )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
