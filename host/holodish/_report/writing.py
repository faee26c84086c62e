"""Write everything that a reduction gives, together."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from holodish._atomic import staged_folder
from holodish._errors import InputError
from holodish._reduction.result import Reduction
from holodish._results import summary as summary_file
from holodish._results.json_files import write_json
from holodish._results.provenance import provenance
from holodish._results.resolution_study import ResolutionStudy
from holodish._results.scan_summary import scan_entries
from holodish._results.surface import write_surface
from holodish._results.tables import heading, write_panels, write_screws

if TYPE_CHECKING:
    from holodish._scan.diagnostics import ScanDiagnostics


def write_results(
    reduction: Reduction,
    folder: str | os.PathLike[str],
    *,
    report: bool = True,
    inputs: Iterable[str | os.PathLike[str]] = (),
    simulated: bool = False,
    elevation_deg: float | None = None,
    scan: "ScanDiagnostics | None" = None,
    resolution_study: ResolutionStudy | None = None,
    command: str | None = None,
) -> None:
    """Write summary.json, screws.csv, panels.csv, surface.fits and report.html into a folder.

    Either all of them replace the earlier ones, or none does. Without `report`, an earlier report is removed.
    `inputs` and `command` are recorded as what made the result. `elevation_deg` is kept for fits of gravity.
    `scan`, from `read_scan`, adds its warnings, its elevation, its pointing delay and its time series.
    """
    check_elevation(elevation_deg)
    if scan is not None:
        reduction, simulated = with_scan_warnings(reduction, scan), simulated or scan.simulated
        elevation_deg = scan.mean_elevation_deg if elevation_deg is None else elevation_deg
    summary = {
        "format": summary_file.FORMAT_NAME,
        "format_version": summary_file.FORMAT_VERSION,
        **provenance([inputs] if isinstance(inputs, str | os.PathLike) else inputs, command),
        "simulated": bool(simulated),
        "trusted": bool(reduction.trusted),
        "warnings": reduction.warnings,
        "elevation_deg": elevation_deg,
        **scan_entries(scan),
        **(summary_file.study_entries(resolution_study) if resolution_study else {}),
        **summary_file.measurement_entries(reduction),
    }
    notes = heading(reduction.antenna, summary)
    with staged_folder(Path(folder), stale=["report.html"]) as stage:
        write_json(stage / "summary.json", summary)
        write_screws(stage / "screws.csv", reduction.screws, reduction.antenna, notes)
        write_panels(stage / "panels.csv", reduction.panels, notes)
        write_surface(stage / "surface.fits", reduction.maps, summary)
        if report:
            from holodish._report.reduction_page import write_report  # Slow to import.

            write_report(stage / "report.html", reduction, summary, scan, resolution_study)


def with_scan_warnings(reduction: Reduction, scan: "ScanDiagnostics") -> Reduction:
    return replace(reduction, warnings=tuple(dict.fromkeys((*reduction.warnings, *scan.warnings))))


def check_elevation(elevation_deg: float | None) -> None:
    if elevation_deg is not None and not -10 <= elevation_deg <= 180:
        raise InputError(f"the elevation is {elevation_deg:g}°; it must be from -10° to 180°")
