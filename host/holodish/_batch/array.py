"""Read a MeasurementSet once, in jobs, for all its moving antennas."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from holodish._batch.runner import Runner
from holodish._beam.visibilities.averaging import average_stretch, stretches
from holodish._beam.visibilities.bandpass import find_bandpass
from holodish._beam.visibilities.plan import Plan


@contextmanager
def averaged(plan: Plan, runner: Runner, scratch: Path) -> Iterator[Path]:
    """Fill a scratch folder, which all workers must reach, with every mover's bands. It is removed afterwards."""
    folder, is_new = scratch.parent, not scratch.parent.exists()
    shutil.rmtree(scratch, ignore_errors=True)  # A run that was killed leaves one.
    scratch.mkdir(parents=True)
    # The places are most of a plan, which every worker is sent, and the reading needs none.
    plan = replace(plan, movers=tuple(replace(each, places=each.places[:0]) for each in plan.movers))
    try:
        if len(plan.baselines):
            windows = range(len(plan.windows))
            bandpasses = runner.spread("finding the bandpasses", partial(find_bandpass, plan), windows)
            runner.spread(
                "reading the set", partial(average_stretch, plan, bandpasses, scratch), stretches(plan)
            )
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
