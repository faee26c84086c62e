"""What is to be read from a MeasurementSet. Lengths on the sky are in beamwidths at the plan's frequency."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from holodish._base.arrays import Booleans, Floats, Integers
from holodish._base.errors import InputError
from holodish._base.findings import Finding, Gravity
from holodish._base.spreading import Spread, in_turn
from holodish._beam.samples import Beam
from holodish._beam.scan.field import SLEW_RATIO, is_on_map, survey
from holodish._beam.scan.pointing_log import PointingLog
from holodish._beam.scan.trajectory import Places, Trajectory
from holodish._beam.visibilities.contents import Contents, Dumps, Window, read_contents
from holodish._beam.visibilities.options import ArrayOptions
from holodish._beam.visibilities.pointing import Course
from holodish._beam.visibilities.roles import Roles, find_roles, named_antennas
from holodish._dish.antenna.description import Antenna
from holodish._dish.optics.paths import Setup

_WIDEST_SMEAR = 0.25  # that an average of channels may span
_WIDEST_AVERAGE = 0.02  # of the frequency: the main beam is known well enough to show far less smear
WIDEST_BAND = 1.35  # the highest frequency over the lowest, in one map
NEAR_SOURCE = 0.6
_WORST_PLACE_ERRORS = (0.05, 0.3)  # for a quiet log, and for the noisiest
_LONGEST_SWEEP = 1.6  # At 2 the rim is averaged away altogether.
_LEAST_SLEW = 0.05
_SAME_DIAMETER = 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class Mover:
    """A moving antenna. The arrays have an element for each dump of the set."""

    number: int
    name: str
    references: tuple[int, ...]
    places: Places
    is_mapped: Booleans
    is_near: Booleans  # the antenna is near the source that calibrates it
    moving_speed: float  # for each second
    elevation_deg: float | None
    findings: tuple[Finding, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """Nothing but `movers` depends on which antennas were chosen, so neither do their beams."""

    contents: Contents
    options: ArrayOptions
    windows: tuple[Window, ...]
    blank: Beam  # has all that the beams share
    beamwidth: float
    movers: tuple[Mover, ...]
    on_source: Booleans  # [antenna, dump]
    reach: float  # of the widest map
    all_baselines: int  # of all the moving antennas, chosen or not

    @property
    def baselines(self) -> Integers:
        """Pairs of a moving antenna and a reference, in the order of `movers`."""
        pairs = [(mover.number, reference) for mover in self.movers for reference in mover.references]
        return np.array(pairs, int).reshape(-1, 2)

    def scale(self, window: Window) -> Floats:
        """A channel of higher frequency sees the beam further out, by this factor."""
        return window.channel_hz / self.blank.frequency_hz

    def band_starts(self, window: Window) -> Integers:
        """The first channel of each band: a run of channels that may be averaged even at the map's edge."""
        span = max(np.ptp(window.channel_hz), window.width_hz.sum()) / self.blank.frequency_hz
        bands = int(np.clip(np.ceil(span / widest_average(self.reach)), 1, len(window.channel_hz)))
        return np.arange(bands) * len(window.channel_hz) // bands


def widest_average(radius: Floats | float) -> Floats:
    """The share of the frequency over which channels may be averaged, this far from the source."""
    return _WIDEST_SMEAR / np.maximum(radius, _WIDEST_SMEAR / _WIDEST_AVERAGE)


def plan_reading(path: Path, antenna: Antenna, options: ArrayOptions, spread: Spread = in_turn) -> Plan:
    """Survey a set. Raises InputError if no antenna can be mapped from it."""
    contents = read_contents(path, options.data_column, spread)
    windows, left_out = _chosen_windows(contents, options.windows)
    channel_hz = np.concatenate([window.channel_hz for window in windows])
    blank = Beam(
        u=np.zeros(1),
        v=np.zeros(1),
        value=np.zeros(1, complex),
        frequency_hz=float(channel_hz.mean()),
        distance_m=options.scan.distance_m,
        refocus_m=options.scan.refocus_m or 0.0,
    )
    beamwidth = Setup(antenna, blank.frequency_hz).beamwidth_rad
    roles = find_roles(contents, windows[0], beamwidth, options)
    shared = (*left_out, *_unlogged_findings(contents, roles))
    movers = {}
    for number, course in roles.moving.items():
        findings = (*shared, *course.findings, *_diameter_findings(contents, number, antenna))
        movers[number] = _mover(number, replace(course, findings=findings), contents, roles)
    chosen = named_antennas(contents, options.antennas, list(movers), "--antennas") or list(movers)
    return Plan(
        contents=contents,
        options=options,
        windows=windows,
        blank=blank,
        beamwidth=beamwidth,
        movers=tuple(movers[number] for number in chosen),
        on_source=roles.on_source,
        reach=max(np.abs(each.places.centre[each.is_mapped]).max(initial=1) for each in movers.values()),
        all_baselines=sum(len(each.references) for each in movers.values()),
    )


def _chosen_windows(contents: Contents, numbers: tuple[int, ...]) -> tuple[tuple[Window, ...], list[Finding]]:
    def listing(windows: list[Window]) -> str:
        return ", ".join(f"{each.number} ({each.channel_hz.mean() / 1e9:.4g} GHz)" for each in windows)

    held = list(contents.windows)
    if unknown := sorted(set(numbers) - {window.number for window in held}):
        raise InputError(
            f"{contents.path}: the mapping scans have no spectral window {unknown[0]}, only {listing(held)}"
        )
    asked = [window for window in held if not numbers or window.number in numbers]
    groups = [
        [each for each in asked if 1 <= each.channel_hz.mean() / lowest.channel_hz.mean() <= WIDEST_BAND]
        for lowest in asked
    ]
    best = max(groups, key=lambda group: (sum(each.width_hz.sum() for each in group), group[0].channel_hz[0]))
    if len(best) == len(asked):
        return tuple(best), []
    if numbers:
        raise InputError(
            f"{contents.path}: the spectral windows {listing(asked)} lie too far apart for one map. "
            "Reduce them into separate folders"
        )
    text = (
        f"The spectral windows {listing([each for each in asked if each not in best])} were left out, as they "
        f"lie too far from {listing(best)} for one map. Reduce them into another folder with --spw."
    )
    return tuple(best), [Finding("windows-left-out", Gravity.WARNING, text)]


def _mover(number: int, course: Course, contents: Contents, roles: Roles) -> Mover:
    dumps, places = contents.dumps, course.places
    is_mapped, moving_speed = _mapped(dumps, places)
    # Logs often stop for the boresight scans, in which every antenna is on the source.
    assumed = np.isnan(places.error) & ~dumps.is_mapping
    places = Places(*(np.where(assumed, 0, part) for part in (places.centre, places.sweep, places.error)))
    is_near = np.abs(places.centre) < NEAR_SOURCE
    return Mover(
        number=number,
        name=contents.names[number],
        references=roles.references[number],
        places=places,
        is_mapped=is_mapped,
        is_near=is_near & (dumps.source == _calibrator(dumps, is_near & roles.on_source[number])),
        moving_speed=moving_speed,
        elevation_deg=course.elevation_deg,
        findings=course.findings,
    )


def _mapped(dumps: Dumps, places: Places) -> tuple[Booleans, float]:
    """The mapping dumps whose place is known, but for slews; and the speed at which the antenna moves."""
    known = np.flatnonzero(dumps.is_mapping & np.isfinite(places.error))
    is_mapped = np.zeros(len(dumps), bool)
    if len(known) < 2:
        return is_mapped, 0.0
    places, interval_s = places[known], dumps.interval_s[known]
    unknown = np.full(len(known), np.nan)
    log = PointingLog(
        time_s=dumps.time_s[known], place=places.centre, source_az_rad=unknown, source_el_rad=unknown
    )
    field = survey(Trajectory(log, 1.0))
    sweep, usual_error = np.abs(places.sweep), float(np.median(places.error))
    is_slew = sweep > SLEW_RATIO * field.scan_speed * interval_s + _LEAST_SLEW + 6 * usual_error
    is_located = places.error <= np.clip(4 * usual_error, *_WORST_PLACE_ERRORS)
    is_mapped[known] = (
        is_located & ~is_slew & (sweep <= _LONGEST_SWEEP) & is_on_map(places.centre, is_slew, field)
    )
    return is_mapped, field.moving_speed


def _calibrator(dumps: Dumps, is_centred: Booleans) -> int:
    """Sources differ in flux, so only one calibrates: the one most often returned to, or else the map's."""
    arrives = is_centred & ~np.r_[False, is_centred[:-1] & (np.diff(dumps.source) == 0)]
    returns = np.bincount(dumps.source[arrives], minlength=dumps.source.max() + 1).astype(float)
    returns[np.bincount(dumps.source[dumps.is_mapping]).argmax()] += 0.5
    return int(returns.argmax())


def _unlogged_findings(contents: Contents, roles: Roles) -> list[Finding]:
    names = ", ".join(contents.names[number] for number in roles.unlogged)
    text = f"POINTING has no rows for {names}, so they were not used. If they stayed on the source, "
    return [Finding("antennas-without-pointing", Gravity.NOTE, text + "add them with --references.")] * bool(
        names
    )


def _diameter_findings(contents: Contents, number: int, antenna: Antenna) -> list[Finding]:
    diameter_m = contents.diameters_m[number]
    if not diameter_m > 0 or abs(diameter_m / antenna.diameter_m - 1) <= _SAME_DIAMETER:
        return []
    text = (
        f"The set gives {contents.names[number]} a diameter of {diameter_m:g} m, but {antenna.name} has "
        f"{antenna.diameter_m:g} m. Check --antenna."
    )
    return [Finding("diameter-differs", Gravity.WARNING, text)]
