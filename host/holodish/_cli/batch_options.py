"""The options that choose from a MeasurementSet, and those that say where many jobs run."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from holodish._base.errors import InputError
from holodish._cli.scan_options import scan_options_from

if TYPE_CHECKING:
    from holodish._batch.runner import Runner
    from holodish._beam.visibilities.options import ArrayOptions

ARRAY_OPTIONS = ("antennas", "references", "spw", "data_column")
RUNNER_OPTIONS = ("scheduler", "workers")
_MOST_WORKERS = 256
_MOST_WINDOWS = 10_000


def add_array_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reducing a MeasurementSet").add_argument
    add(
        "--antennas", type=_names, metavar="NAMES", help="such as ea01,ea04 or 'DA*' (default: all that move)"
    )
    add("--references", type=_names, metavar="NAMES", help="(default: all that stay on the source)")
    add("--spw", type=_numbers, metavar="N,N", help="spectral windows, such as 0,2 or 0-7 (default: all)")
    add("--data-column", metavar="NAME", help="(default: CORRECTED_DATA, or else DATA)")


def add_runner_options(parser: argparse.ArgumentParser, jobs: str) -> None:
    add = parser.add_argument_group(f"where {jobs} run").add_mutually_exclusive_group().add_argument
    add(
        "--workers",
        type=_workers,
        metavar="N",
        help="processes here (default: one a core, if that saves time)",
    )
    add("--scheduler", type=_address, metavar="ADDRESS", help="of a Dask cluster, such as tcp://HOST:8786")


def array_options_from(arguments: argparse.Namespace) -> "ArrayOptions":
    from holodish._beam.visibilities.options import ArrayOptions

    return ArrayOptions(
        antennas=arguments.antennas or (),
        references=arguments.references or (),
        windows=arguments.spw or (),
        data_column=arguments.data_column,
        pointing=arguments.pointing,
        scan=scan_options_from(arguments),
    )


def runner_from(
    arguments: argparse.Namespace, progress: Callable[[str, float], None], modules: Sequence[str]
) -> "Runner":
    from holodish._batch.runner import Runner

    return Runner(arguments.scheduler, arguments.workers, progress, modules)


def refuse_options(arguments: argparse.Namespace, names: tuple[str, ...], why: str) -> None:
    for name in names:
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} {why}")


def _parts(text: str) -> list[str]:
    return [part for part in re.split(r"[\s,;]+", text) if part]


def _names(text: str) -> tuple[str, ...]:
    if not _parts(text):
        raise argparse.ArgumentTypeError("give one or more names, such as ea01,ea04")
    return tuple(_parts(text))


def _numbers(text: str) -> tuple[int, ...]:
    numbers: set[int] = set()
    for part in _parts(text) or [""]:
        match = re.fullmatch(r"([0-9]{1,9})(?:[-~]([0-9]{1,9}))?", part)  # CASA writes a range as 0~7.
        if not match or not int(match[1]) <= int(match[2] or match[1]) < _MOST_WINDOWS:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a list of spectral windows, such as 0,2 or 0-7"
            )
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(numbers))


def _workers(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= _MOST_WORKERS:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {_MOST_WORKERS}")
    return int(text)


def _address(text: str) -> str:
    if not re.fullmatch(r"(\w+://)?\S+:[0-9]{1,5}", text.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not an address with a port, such as tcp://HOST:8786")
    return text.strip()
