"""holodish reduce for a MeasurementSet or a folder of beams: the usual reduction, once for each, and an index."""

import argparse
import re
import shutil
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from holodish._base.errors import InputError, MeasurementError
from holodish._batch.array import averaged
from holodish._batch.index import INDEX_FILES, PAGE, TABLE, write_index
from holodish._batch.ranking import Ranking, rank
from holodish._batch.resuming import STAMP_KEY, finished, folder_names, job_stamp
from holodish._batch.runner import Failure, Runner
from holodish._beam.visibilities.plan import Mover, Plan, plan_reading
from holodish._beam.visibilities.tables import is_measurement_set
from holodish._cli import reduce as single
from holodish._cli.batch_options import (
    ARRAY_OPTIONS,
    RUNNER_OPTIONS,
    array_options_from,
    refuse_options,
    runner_from,
)
from holodish._cli.result_options import check_writable, command_line
from holodish._cli.source_options import given_source_options
from holodish._cli.table_options import check_table_is_given
from holodish._cli.terminal import ProgressLine, print_rows, print_title, print_warnings, print_written, say
from holodish._dish.antenna.description import Antenna
from holodish._results.files.provenance import printable
from holodish._results.files.reading import Results, read_results
from holodish._results.report import words

_BEAM_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".grd", ".cut", ".ffe", ".ffs")
_NOT_FOR_A_SET = (
    *("frequency", "integration", "columns", "decimal", "encoding", "time_format", "year", "phase_image"),
    *("time_scale", "sheet", "reference_at", "source_size"),
    *("grasp_set", "grasp_component", "image_axes", "image_step", "amplitude_unit", "phase_unit"),
)
_NO_PART_OF_A_RESULT = ("run", "input", "output", "antennas", "no_report", *RUNNER_OPTIONS)
# A job imports the later ones only when it comes to need them.
_JOB_MODULES = (
    *(__name__, "holodish._batch.wideband", "casacoretables.tables", "astropy.io.fits"),
    *("holodish._results.report.reduction_page", "shapely"),
)
_SECONDS_A_DUMP, _SECONDS_A_BYTE = 5e-5, 5e-7  # Low guesses of a reduction's time.


@dataclass(frozen=True, kw_only=True, eq=False)
class _Work:
    """What all the jobs share. Its paths are absolute, since a cluster's workers start in other folders."""

    arguments: argparse.Namespace
    choices: single.Choices
    command: str | None

    def stamp(self, source: Path) -> str:
        settings = {
            key: value for key, value in vars(self.arguments).items() if key not in _NO_PART_OF_A_RESULT
        }
        files = [source, *(value for value in settings.values() if isinstance(value, Path))]
        return job_stamp(settings | {"antenna": self.choices.antenna}, files)


@dataclass(frozen=True)
class _Job:
    source: Path
    folder: Path
    stamp: str
    mover: Mover | None = None


def reduce_many(arguments: argparse.Namespace) -> int:
    is_set = is_measurement_set(arguments.input)
    _check_combination(arguments, is_set)
    work = _Work(
        arguments=_with_absolute_paths(arguments),
        choices=single.choices_from(arguments),
        command=command_line("reduce"),
    )
    source, folder, report = work.arguments.input, work.arguments.output, not arguments.no_report
    check_writable(arguments.output)
    with ProgressLine() as progress, runner_from(arguments, progress, _JOB_MODULES) as runner:
        progress("looking through the input", 0.0)
        plan = (
            plan_reading(source, work.choices.antenna, array_options_from(work.arguments), runner.spread)
            if is_set
            else None
        )
        jobs = _antenna_jobs(work, plan) if plan else _beam_jobs(work)
        kept = {job: results for job in jobs if (results := finished(job.folder, job.stamp, report=report))}
        outcomes: dict[_Job, Results | Failure] = dict(kept)
        if missing := [job for job in jobs if job not in kept]:
            done = _run_antennas(work, plan, missing, runner) if plan else _run_beams(work, missing, runner)
            for number, failure in done:
                outcomes[missing[number]] = failure or read_results(missing[number].folder)
                if report and len(outcomes) == len(jobs) - 1:  # A core is free, and the index will need it.
                    import_module("holodish._results.report.pictures")
    failures = [outcome for job in jobs if isinstance(outcome := outcomes[job], Failure)]
    if len(failures) == len(jobs) and all(failure.is_bad_input for failure in failures):
        names: dict[str, list[str]] = {}
        for job, failure in zip(jobs, failures, strict=True):
            names.setdefault(failure.text, []).append(job.folder.name)
        causes = (f"  {', '.join(some)}: {text}" for text, some in names.items())
        raise InputError("\n".join(["nothing could be reduced.", *causes]))
    named = {job.folder.name: outcomes[job] for job in jobs}
    ranking = rank(named | dict(_earlier_results(folder, source, named)))
    write_index(
        folder, ranking, work.choices.antenna, single.input_files(work.arguments), work.command, page=report
    )
    _print_ranking(ranking, work.choices.antenna, len(kept))
    print_written(arguments.output / (PAGE if report else TABLE))
    if failures:
        raise MeasurementError(
            f"{len(failures)} of {len(jobs)} could not be reduced. The same command tries again"
        )
    return 0


def _check_combination(arguments: argparse.Namespace, is_set: bool) -> None:
    if not is_set:
        refuse_options(arguments, ARRAY_OPTIONS, f"is for a MeasurementSet, and {arguments.input} is none")
        refuse_options(
            arguments, ("pointing", "phase_image"), "goes with one file, not with a folder of beams"
        )
        return
    refuse_options(arguments, _NOT_FOR_A_SET, "does not go with a MeasurementSet")
    if arguments.carrier != "first":
        raise InputError("--carrier does not go with a MeasurementSet")
    check_table_is_given(arguments, "feed-", "--feed-phase")
    check_table_is_given(arguments, "pointing-", "--pointing")
    if not arguments.pointing and (
        given := given_source_options(arguments) + ["--plan"] * bool(arguments.plan)
    ):
        raise InputError(f"{given[0]} is for a pointing log, and goes with --pointing")
    if arguments.output.resolve().is_relative_to(arguments.input.resolve()):
        raise InputError(
            f"{arguments.output} lies within the set, which is never written to. Choose another folder"
        )


def _with_absolute_paths(arguments: argparse.Namespace) -> argparse.Namespace:
    paths: dict[str, Any] = {
        key: value.absolute() for key, value in vars(arguments).items() if isinstance(value, Path)
    }
    if Path(arguments.antenna) in single.input_files(arguments):
        paths["antenna"] = str(Path(arguments.antenna).absolute())
    return argparse.Namespace(**vars(arguments) | paths)


def _antenna_jobs(work: _Work, plan: Plan) -> list[_Job]:
    source, names = work.arguments.input, folder_names(plan.contents.names)
    stamp = work.stamp(source)
    return [_Job(source, work.arguments.output / names[each.number], stamp, each) for each in plan.movers]


def _beam_jobs(work: _Work) -> list[_Job]:
    source, others = work.arguments.input, single.input_files(work.arguments)
    try:
        plain = {path: Path(re.sub(r"(?i)\.gz$", "", path.name)) for path in sorted(source.iterdir())}
    except OSError as fault:
        raise InputError(f"{source}: cannot read it: {fault.strerror}") from fault
    beams = {
        path: name.stem
        for path, name in plain.items()
        if name.suffix.casefold() in _BEAM_SUFFIXES
        and path.is_file()
        and not (path.name.startswith((".", "~$")) or path.name in INDEX_FILES or path in others)
    }
    if not beams:
        raise InputError(
            f"{source}: this folder is no MeasurementSet, and holds no beams ({' '.join(_BEAM_SUFFIXES)})"
        )
    names = folder_names(beams.values())
    return [
        _Job(path, work.arguments.output / name, work.stamp(path))
        for path, name in zip(beams, names, strict=True)
    ]


def _run_antennas(
    work: _Work, plan: Plan, jobs: list[_Job], runner: Runner
) -> Iterator[tuple[int, Failure | None]]:
    plan = replace(plan, movers=tuple(job.mover for job in jobs if job.mover))
    seconds_each = _SECONDS_A_DUMP * len(plan.contents.dumps)
    runner.expect(len(jobs), seconds_each)
    name = job_stamp({"work": jobs[0].stamp, "antennas": work.arguments.antennas}, ())[:12]
    with averaged(plan, runner, work.arguments.output / f".holodish-bands-{name}") as scratch:
        job = partial(_reduce_job, work, partial(_antenna_observation, replace(plan, movers=()), scratch))
        yield from runner.outcomes("reducing the antennas", job, jobs, seconds_each)


def _run_beams(work: _Work, jobs: list[_Job], runner: Runner) -> Iterator[tuple[int, Failure | None]]:
    seconds_each = _SECONDS_A_BYTE * min(job.source.stat().st_size for job in jobs)
    return runner.outcomes(
        "reducing the beams", partial(_reduce_job, work, _beam_observation), jobs, seconds_each
    )


def _reduce_job(work: _Work, read: Callable[[_Work, _Job], single.Observation], job: _Job) -> None:
    for left_by_a_dead_worker in job.folder.glob(".holodish-*"):
        shutil.rmtree(left_by_a_dead_worker, ignore_errors=True)
    arguments = argparse.Namespace(**vars(work.arguments) | {"input": job.source, "output": job.folder})
    observation = read(replace(work, arguments=arguments), job)
    observation = observation._replace(entries={**observation.entries, STAMP_KEY: job.stamp})
    single.reduce_and_write([arguments], work.choices, [observation], work.command)


def _beam_observation(work: _Work, job: _Job) -> single.Observation:
    single.check_combination(work.arguments)
    return single.read(work.arguments, work.choices.antenna)


def _antenna_observation(plan: Plan, scratch: Path, work: _Work, job: _Job) -> single.Observation:
    from holodish._batch.wideband import array_beam  # Slow to import, and only workers may need it.

    mover = job.mover
    assert mover
    try:
        found = array_beam(plan, mover, scratch, work.choices.antenna)
    except InputError as error:
        raise InputError(f"{job.source}: {error}") from error
    elevation_deg = work.arguments.elevation
    return single.Observation(
        found.beam,
        scan=None,
        simulated=plan.contents.simulated,
        elevation_deg=mover.elevation_deg if elevation_deg is None else elevation_deg,
        entries={"array": found.facts},
    )


def _earlier_results(folder: Path, source: Path, known: Container[str]) -> Iterator[tuple[str, Results]]:
    """Other antennas of the same set, as when each kind of dish is reduced with its own description."""
    for earlier in (path for path in folder.iterdir() if path.name not in known):
        with suppress(InputError):
            results = read_results(earlier)
            if STAMP_KEY in results.summary and results.summary["inputs"][0]["path"] == printable(
                str(source)
            ):
                yield earlier.name, results


def _print_ranking(ranking: Ranking, antenna: Antenna, kept: int) -> None:
    mapped = [entry.results for entry in ranking.entries if entry.results]
    lengths = words.Lengths.at(max((each.frequency_hz for each in mapped), default=1e9))
    at = f", with the loss at {words.band(ranking.loss_frequency_hz)}" if ranking.loss_frequency_hz else ""
    print_title(f"{antenna.name}: the worst surface first{at}", any(each.simulated for each in mapped))
    rows = {
        entry.name: f"{lengths(entry.rms_m)} rms, {words.decimal(entry.loss_db, 2)} dB lost, "
        f"{words.focus_part(antenna)} {words.decimal(1e3 * entry.offset_m, 1)} mm off"
        if entry.ranks
        else entry.status
        for entry in ranking.entries
    }
    print_rows(list(rows.items()))
    if kept:
        say(f"Kept {words.counted(kept, 'result')} of an earlier run.")
    print_warnings(
        f"{entry.name} ({entry.status}): {printable(entry.remark)}"
        for entry in ranking.entries
        if entry.remark
    )
