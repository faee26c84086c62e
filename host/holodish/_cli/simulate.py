"""holodish simulate: a measurement of a dish with known faults, or the accuracy to expect from one."""

import argparse
import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from holodish._base.errors import InputError
from holodish._cli import simulate_options
from holodish._cli.batch_options import RUNNER_OPTIONS, add_runner_options, runner_from
from holodish._cli.result_options import check_writable, command_line
from holodish._cli.simulate_array import CORRELATOR_OPTIONS, add_array_options, array_from
from holodish._cli.simulate_power import POWER_OPTIONS, add_power_options, power_from
from holodish._cli.table_options import check_table_is_given
from holodish._cli.terminal import ProgressLine, print_rows

if TYPE_CHECKING:
    from holodish._dish.antenna.description import Antenna
    from holodish._simulate.accuracy import Expectation
    from holodish._simulate.measuring.power_maps import PowerObservation
    from holodish._simulate.measuring.scenario import Scenario

# Options that would do nothing without one of some others.
_NEEDS = {
    **dict.fromkeys(
        ("records_per_point", "log_interval", "visit_interval", "pointing_delay"), ("records", "array")
    ),
    **dict.fromkeys(("gain_step_error", "unlocked", "clock_rate"), ("records",)),
    **dict.fromkeys(("air_time", "air_spectrum"), ("air",)),
    "leak_phase": ("leak",),
    "wind_time": ("wind",),
    "reflection_below": ("reflection",),
    **dict.fromkeys(("method", "panel_model", *RUNNER_OPTIONS), ("monte_carlo",)),
    **dict.fromkeys(CORRELATOR_OPTIONS, ("array",)),
    **dict.fromkeys(POWER_OPTIONS, ("power_maps",)),
    **dict.fromkeys(("sag", "subreflector_travel"), ("elevation",)),
    "integration": ("records", "cn0", "ref_cn0", "array"),
    "setting_error": ("apply_screws", "monte_carlo"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --antenna NAME|FILE -o DIR [options]"
    parser.add_argument("--antenna", required=True, metavar="NAME|FILE", help="see holodish antenna")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="for the measurement and its truth")
    simulate_options.add_dish_options(parser)
    simulate_options.add_measurement_options(parser)
    simulate_options.add_records_options(parser)
    add_array_options(parser)
    add_power_options(parser)
    simulate_options.add_accuracy_options(parser)
    add_runner_options(parser, "the trials of --monte-carlo")


def run(arguments: argparse.Namespace) -> int:
    from holodish._dish.antenna.files import load_antenna
    from holodish._reduce.options import BAND_FREQUENCIES_HZ

    _check_combination(arguments)
    antenna = load_antenna(arguments.antenna)
    if arguments.ruze is None:
        _simulate(arguments, antenna, arguments.loss_frequencies or BAND_FREQUENCIES_HZ)
    else:
        usual_hz = (arguments.frequency,) if arguments.frequency else BAND_FREQUENCIES_HZ
        _print_ruze(arguments, antenna, arguments.loss_frequencies or usual_hz)
    return 0


def _check_combination(arguments: argparse.Namespace) -> None:
    def is_given(name: str) -> bool:
        value = getattr(arguments, name)
        return value is not None and value is not False and value != []

    for name, needed in _NEEDS.items():
        if is_given(name) and not any(map(is_given, needed)):
            raise InputError(f"--{name} does nothing without --{' or --'.join(needed)}".replace("_", "-"))
    check_table_is_given(arguments, "screws-", "--apply-screws")
    check_table_is_given(arguments, "taper-", "--taper-table")
    if is_given("ruze") and (is_given("output") or is_given("monte_carlo")):
        raise InputError("--ruze only prints a loss, so it does not go with -o or --monte-carlo")
    if not any(map(is_given, ("output", "monte_carlo", "ruze"))):
        raise InputError("give -o DIR for the simulated files, or --monte-carlo or --ruze")


def _print_ruze(arguments: argparse.Namespace, antenna: "Antenna", frequencies_hz: tuple[float, ...]) -> None:
    from holodish._cli.simulate_summary import loss_rows
    from holodish._simulate.truth.faults import MOST_ERROR_MM
    from holodish._simulate.truth.ranges import require_within

    require_within("the half-path rms", arguments.ruze * 1e3, (0, MOST_ERROR_MM), "mm")
    radius_m = arguments.correlation_radius or 0.0
    rows = loss_rows(arguments.ruze, frequencies_hz, antenna, radius_m)
    print(
        f"Ruze's formula for a half-path rms of {arguments.ruze * 1e3:g} mm, "
        f"a correlation radius of {radius_m:g} m and a diameter of {antenna.diameter_m:g} m:"
    )
    print_rows(rows)


def _simulate(arguments: argparse.Namespace, antenna: "Antenna", frequencies_hz: tuple[float, ...]) -> None:
    from holodish._cli.simulate_scenario import scenario_from
    from holodish._cli.simulate_summary import print_expectation, print_truth
    from holodish._results.files.provenance import provenance
    from holodish._simulate.files.folder import check_replaceable, write_array_simulation, write_simulation

    scenario, folder = scenario_from(arguments, antenna), arguments.output
    power = None
    if arguments.power_maps is not None:
        scenario, power = power_from(arguments, scenario)
    array = array_from(arguments, scenario) if arguments.array else None
    if folder is not None:
        check_writable(folder)
        check_replaceable(folder, antenna)
    expected = None if arguments.monte_carlo is None else _monte_carlo(arguments, scenario)
    if folder is not None:
        inputs = [*arguments.apply_screws, *filter(None, [arguments.taper_table])]
        with ProgressLine() as progress:
            progress("simulating", 0)
            made_by = provenance(inputs, command_line("simulate"))
            if array is None:
                write_simulation(folder, scenario, made_by, expected, power)
            else:
                write_array_simulation(folder, array, made_by, progress)
    print_truth(scenario, frequencies_hz, power)
    if expected is not None:
        print_expectation(expected)
    if folder is not None:
        print(f"Wrote {folder}. To reduce it:")
        print(f"  {_reduce_command(folder, scenario, array is not None, power)}")


def _monte_carlo(arguments: argparse.Namespace, scenario: "Scenario") -> "Expectation":
    from holodish._cli.simulate_scenario import given
    from holodish._reduce.options import ReduceOptions
    from holodish._simulate.monte_carlo import expect

    options = ReduceOptions(
        **given(arguments, method="method", panel_model="panel_model", turn_step="turn_step")
    )
    with ProgressLine() as progress, runner_from(arguments, progress, [expect.__module__]) as runner:
        return expect(scenario, arguments.monte_carlo, options, runner)


def _reduce_command(
    folder: Path, scenario: "Scenario", is_array: bool, power: "PowerObservation | None"
) -> str:
    from holodish._results.files.provenance import printable
    from holodish._simulate.files.folder import ANTENNA_FILE, SET_FOLDER
    from holodish._simulate.files.measurement_files import BEAM_FILE, POINTING_FILE, POWER_FILES, RECORDS_FILE

    scan = [folder / RECORDS_FILE, "--pointing", folder / POINTING_FILE]
    measurement = scan if scenario.scan else [folder / (SET_FOLDER if is_array else BEAM_FILE)]
    if power is not None:
        measurement = [folder / name for name in POWER_FILES[: len(power.refocus_m)]]
    size_arcsec = 3600 * math.degrees(power.source_size_rad if power else 0)
    size = ["--source-size", f"{size_arcsec:.6g}arcsec"] if size_arcsec else []
    words = ["oof" if power else "reduce", *measurement, *size, "--antenna", folder / ANTENNA_FILE]
    return printable(shlex.join(map(str, ["holodish", *words, "-o", folder / "reduced"])))
