"""Microwave holography for dish antennas.

The names in `__all__` are the public API, and they keep working from release to release. Everything else,
in this package and in its two companions with a leading underscore, is private.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from holodish._antenna.description import Antenna, Ring, Strut
    from holodish._antenna.files import load_antenna
    from holodish._beam.files import BeamFormat, read_beam
    from holodish._beam.grasp import GraspChoice
    from holodish._beam.images import ImagePair
    from holodish._beam.samples import Beam
    from holodish._errors import HolodishError, InputError, MeasurementError
    from holodish._optics.feed_phase import FeedPhase
    from holodish._reduction.options import ReduceOptions
    from holodish._reduction.pipeline import reduce_beam
    from holodish._reduction.result import Reduction
    from holodish._report.writing import write_results
    from holodish._results.reading import Results, read_results
    from holodish._scan.files import read_scan
    from holodish._scan.options import ScanOptions
    from holodish._tables.columns import TableOptions

__all__ = [
    "Antenna",
    "Beam",
    "BeamFormat",
    "FeedPhase",
    "GraspChoice",
    "HolodishError",
    "ImagePair",
    "InputError",
    "MeasurementError",
    "ReduceOptions",
    "Reduction",
    "Results",
    "Ring",
    "ScanOptions",
    "Strut",
    "TableOptions",
    "load_antenna",
    "read_beam",
    "read_results",
    "read_scan",
    "reduce_beam",
    "write_results",
]

# Names load on first use, so that the command line starts without numpy.
_HOMES = {
    "_antenna.description": ("Antenna", "Ring", "Strut"),
    "_antenna.files": ("load_antenna",),
    "_beam.files": ("BeamFormat", "read_beam"),
    "_beam.grasp": ("GraspChoice",),
    "_beam.images": ("ImagePair",),
    "_beam.samples": ("Beam",),
    "_errors": ("HolodishError", "InputError", "MeasurementError"),
    "_optics.feed_phase": ("FeedPhase",),
    "_reduction.options": ("ReduceOptions",),
    "_reduction.pipeline": ("reduce_beam",),
    "_reduction.result": ("Reduction",),
    "_report.writing": ("write_results",),
    "_results.reading": ("Results", "read_results"),
    "_scan.files": ("read_scan",),
    "_scan.options": ("ScanOptions",),
    "_tables.columns": ("TableOptions",),
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name for an attribute.

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"holodish.{home}"), name)
        raise AttributeError(f"module 'holodish' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
