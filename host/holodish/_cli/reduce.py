"""holodish reduce"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from holodish._cli import values
from holodish._cli.beam_options import add_beam_options, beam_from
from holodish._cli.result_options import (
    add_result_options,
    add_turn_step,
    check_writable,
    command_line,
    degrees,
)
from holodish._cli.table_options import add_table_options, table_options_from
from holodish._cli.terminal import ProgressLine, say
from holodish._errors import InputError

if TYPE_CHECKING:
    from holodish._reduction.options import ReduceOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT --antenna NAME|FILE -o DIR [--pointing LOG] [options]"
    parser.add_argument("input", type=Path, metavar="INPUT", help="a beam; or with --pointing, records")
    parser.add_argument("--antenna", required=True, metavar="NAME|FILE", help="see holodish antenna")
    add_result_options(parser)
    parser.add_argument(
        "--elevation", type=degrees, metavar="DEG", help="of the measurement, kept for holodish gravity"
    )
    _add_fit_options(parser)
    add_beam_options(parser)
    add_table_options(parser, "feed-")


def _add_fit_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the fit")
    group.add_argument(
        "--method",
        choices=("model", "fft"),
        default="model",
        help="fit a model of the dish to the samples (default), or a plane to each panel of the map",
    )
    group.add_argument(
        "--panel-model",
        choices=("rigid", "piston", "bowed"),
        default="rigid",
        help="piston and two tilts (default), piston alone, or curvature too",
    )
    add_turn_step(group)
    group.add_argument(
        "--diffraction",
        choices=("auto", "off"),
        default="auto",
        help="remove as much of the subreflector's edge ripple as the data show (default), or none",
    )
    group.add_argument(
        "--feed-phase", type=Path, metavar="FILE", help="a table of the feed's phase, to remove"
    )
    group.add_argument(
        "--rms-diameter", type=values.length_m, metavar="LENGTH", help="also give the rms within it, as 32m"
    )
    group.add_argument(
        "--resolution", type=values.length_m, metavar="LENGTH", help="make a coarser map, such as 0.8m"
    )
    group.add_argument(
        "--infinite-resolution",
        action="store_true",
        help="also reduce at coarser resolutions, and extrapolate the rms to an infinitely fine one",
    )


def run(arguments: argparse.Namespace) -> int:
    from holodish._antenna.files import load_antenna
    from holodish._cli.reduce_summary import print_summary
    from holodish._reduction.pipeline import reduce_beam
    from holodish._report.writing import check_elevation, write_results
    from holodish._results.beam_notes import read_beam_notes

    antenna, options = load_antenna(arguments.antenna), _options_from(arguments)
    check_elevation(arguments.elevation)
    check_writable(arguments.output)
    with ProgressLine() as progress:
        beam = beam_from(arguments)
        notes = read_beam_notes(arguments.input, arguments.encoding)
        try:
            reduction = reduce_beam(beam, antenna, options, progress)
        except InputError as error:
            raise InputError(f"{arguments.input}: {error}") from error
        write_results(
            reduction,
            arguments.output,
            report=not arguments.no_report,
            inputs=[arguments.input],
            simulated=notes.simulated,
            elevation_deg=arguments.elevation,
            command=command_line("reduce"),
        )
    print_summary(reduction, notes.simulated)
    say(f"Results are in {arguments.output}")
    return 0


def _options_from(arguments: argparse.Namespace) -> "ReduceOptions":
    from holodish._reduction.options import BAND_FREQUENCIES_HZ, ReduceOptions

    feed_phase = None
    if arguments.feed_phase:
        from holodish._optics.feed_phase_file import read_feed_phase

        feed_phase = read_feed_phase(arguments.feed_phase, table_options_from(arguments, "feed-"))
    return ReduceOptions(
        method=arguments.method,
        panel_model=arguments.panel_model,
        turn_step=arguments.turn_step,
        rms_diameter_m=arguments.rms_diameter,
        loss_frequencies_hz=arguments.loss_frequencies or BAND_FREQUENCIES_HZ,
        diffraction=arguments.diffraction,
        feed_phase=feed_phase,
        resolution_m=arguments.resolution,
    )
