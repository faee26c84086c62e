"""Time and memory of `holodish reduce` on MeasurementSets: a small one, and 27 antennas with 64 channels.

Times are of the whole command. Memory is the peak of the largest process. Run it on a quiet machine.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HOLODISH = str(Path(sys.executable).with_name("holodish"))
# A child's peak memory starts at its parent's, so a small process does the launching.
# It adopts the workers' fork server (PR_SET_CHILD_SUBREAPER), or the workers would not be counted.
LAUNCHER = """
import contextlib, ctypes, os, resource, subprocess, sys, time
ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
seconds = time.perf_counter() - began
with contextlib.suppress(ChildProcessError):
    while os.wait():
        pass
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""
DISH = ("--antenna", "vla", "--frequency", "14.2GHz", "--snr", "66", "--phase-drift", "90")


def simulated(folder: Path, *options: object) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    command = [HOLODISH, "simulate", *DISH, *map(str, options), "-o", str(folder)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder / "map.ms"


def fetched_bytes(path: Path) -> int:
    """Read a file through, so that every run finds it in the system's cache and none times the disk."""
    with path.open("rb") as file:
        return sum(map(len, iter(lambda: file.read(2**20), b"")))


def timed(label: str, path: Path, output: Path, *options: object) -> float:
    shutil.rmtree(output, ignore_errors=True)
    size_mb = sum(fetched_bytes(each) for each in path.rglob("*") if each.is_file()) / 1e6
    antenna = path.with_name("antenna.toml")
    command = [HOLODISH, "reduce", path, "--antenna", antenna, "-o", output, *options]
    seconds, cpu_s, megabytes = map(
        float, subprocess.check_output([sys.executable, "-c", LAUNCHER, *map(str, command)]).split()
    )
    print(
        f"{label:38} set {size_mb:5.0f} MB: {seconds:5.1f} s, {cpu_s:5.1f} s of CPU, {megabytes:4.0f} MB",
        flush=True,
    )
    return seconds


def compare_workers(path: Path, output: Path, rounds: int) -> float:
    """The runs take turns, since a machine's speed drifts. Returns the usual time with one worker."""

    def beside_another(name: str) -> float:
        return timed("one worker, beside another such run", path, output / name, "--workers", 1)

    ones_s, gains, ceilings = [], [], []
    for _ in range(rounds):
        two_s = timed("27 antennas, two workers", path, output, "--workers", 2)
        ones_s.append(timed("27 antennas, one worker", path, output, "--workers", 1))
        gains.append(ones_s[-1] / two_s)
        with ThreadPoolExecutor(2) as pool:
            ceilings.append(2 * ones_s[-1] / statistics.mean(pool.map(beside_another, "ab")))
    for label, ratios in (("Two workers are", gains), ("Two separate runs, sharing nothing, are", ceilings)):
        print(
            f"{label} {statistics.median(ratios):.2f} times as fast as one "
            f"(the median; from {min(ratios):.2f} to {max(ratios):.2f})."
        )
    return statistics.median(ones_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--small", type=Path, metavar="SET", help="with antenna.toml beside it (default: a simulated one)")
    add("--moving", type=int, default=20, help="of the large set's 27 antennas; 0 skips that set")
    add("--raster", type=int, default=127, help="its points a side")
    add("--channels", type=int, default=64)
    add("--dumps", type=int, default=1, help="for each point")
    add("--correlations", type=int, default=2)
    add("--rounds", type=int, default=5, help="of runs with one worker and with two")
    add("--scratch", type=Path, help="a folder with room for the set, about 8 GB at the usual size")
    arguments = parser.parse_args()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as scratch:
        folder, output = Path(scratch) / "set", Path(scratch) / "out"
        small = arguments.small or simulated(folder, "--raster", 49, "--array", 2, 2, "--channels", 4)
        timed("small set", small, output, "--data-column", "DATA")
        if not arguments.moving:
            return
        sizes = (
            *("--raster", arguments.raster, "--records-per-point", arguments.dumps),
            *("--channels", arguments.channels, "--correlations", arguments.correlations),
        )
        large = simulated(folder, *sizes, "--array", arguments.moving, 27 - arguments.moving)
        one_s = compare_workers(large, output, arguments.rounds)
        moving = (arguments.moving + 1) // 2
        half = simulated(folder, *sizes, "--array", moving, 19 - moving)
        half_s = timed(f"19 antennas ({moving} moving), one worker", half, output, "--workers", 1)
        print(f"Twice the baselines and twice the maps take {one_s / half_s:.2f} times as long.")


if __name__ == "__main__":
    main()
