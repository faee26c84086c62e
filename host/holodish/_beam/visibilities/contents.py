"""What a MeasurementSet holds: its antennas, its spectral windows, and the purpose of each dump."""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from holodish._base.arrays import Booleans, Floats, Integers
from holodish._base.errors import InputError
from holodish._base.spreading import Spread
from holodish._beam.samples import FREQUENCY_RANGE_HZ
from holodish._beam.visibilities.tables import (
    MJD_OF_UNIX_EPOCH_S,
    cached_ranges,
    check_opens,
    has_table,
    open_table,
    row_ranges,
)

SIMULATED_BY = "holodish simulate"  # the OBSERVER of a simulated set
MAPPING_INTENT = "MAP_ANTENNA_SURFACE"
# In these the receiver sees loads or blank sky, or the optics are moved on purpose.
_USELESS_INTENTS = ("SYSTEM_CONFIGURATION", "POINTING", "FOCUS", "ATMOSPHERE", "SIDEBAND", "OFF_SOURCE")
_PARALLEL_HANDS = (1, 5, 8, 9, 12)  # casacore's numbers for I, RR, LL, XX and YY
_DATA_COLUMNS = ("CORRECTED_DATA", "DATA")
_TABLES = (
    "",
    "STATE",
    "ANTENNA",
    "FIELD",
    "DATA_DESCRIPTION",
    "POLARIZATION",
    "SPECTRAL_WINDOW",
    "OBSERVATION",
    "POINTING",
)
_SAME_SOURCE_RAD = 1e-5
_ROWS_IN_A_JOB = 1_000_000


class Purpose(IntEnum):
    NONE = 0
    BORESIGHT = 1
    MAPPING = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class Window:
    """One row of DATA_DESCRIPTION."""

    description: int
    number: int  # in SPECTRAL_WINDOW
    channel_hz: Floats
    width_hz: Floats
    correlations: int
    hands: Integers  # the places of the parallel hands among the correlations


@dataclass(frozen=True, kw_only=True, eq=False)
class Dumps:
    """Each moment at which a useful row was taken, in order."""

    stamp_s: Floats  # TIME as it is stored
    interval_s: Floats
    is_mapping: Booleans
    source: Integers  # fields that lie in one direction are one source

    def __len__(self) -> int:
        return len(self.stamp_s)

    @property
    def time_s(self) -> Floats:
        """Unix time."""
        return self.stamp_s - MJD_OF_UNIX_EPOCH_S


@dataclass(frozen=True, kw_only=True, eq=False)
class Contents:
    path: Path
    rows: int
    column: str
    names: tuple[str, ...]
    diameters_m: Floats
    purposes: Integers  # of each row of STATE
    windows: tuple[Window, ...]  # those that the mapping scans used
    dumps: Dumps
    has_baseline: Booleans  # [antenna, antenna]: whether the mapping scans have rows for the pair
    simulated: bool


def read_contents(path: Path, column: str | None, spread: Spread) -> Contents:
    """Raises InputError for a set that is damaged, or is not holography."""
    check_opens(path, _TABLES)
    with open_table(path) as main:
        rows, column = main.nrows(), _data_column(path, main, column)
    purposes = _purposes(path)
    with open_table(path, "ANTENNA") as table:
        names, diameters_m = _distinct(table.getcol("NAME")), table.getcol("DISH_DIAMETER")
    dumps, descriptions, has_baseline = _survey(path, rows, purposes, len(names), spread)
    return Contents(
        path=path,
        rows=rows,
        column=column,
        names=names,
        diameters_m=diameters_m,
        purposes=purposes,
        windows=_windows(path, descriptions),
        dumps=dumps,
        has_baseline=has_baseline,
        simulated=_is_simulated(path),
    )


def purpose_of_rows(purposes: Integers, state: Integers) -> Integers:
    return np.where((state >= 0) & (state < len(purposes)), purposes.take(state, mode="clip"), Purpose.NONE)


def _data_column(path: Path, main: Any, wanted: str | None) -> str:
    held = [name for name in main.colnames() if main.getcoldesc(name)["valueType"].endswith("complex")]
    for name in _DATA_COLUMNS if wanted is None else (wanted, wanted.upper(), f"{wanted.upper()}_DATA"):
        if name in held:
            return name
    raise InputError(
        f"{path}: it has no column {wanted or 'DATA'}. "
        + (f"--data-column can be {' or '.join(held)}" if held else "It holds no complex visibilities")
    )


def _purposes(path: Path) -> Integers:
    with open_table(path, "STATE") as table:
        modes = table.getcol("OBS_MODE") if table.nrows() else []
    purposes = np.array([_purpose(mode) for mode in modes], int)
    if Purpose.MAPPING not in purposes:
        intents = sorted({part.split("#")[0] for mode in modes for part in mode.split(",")} - {""})
        raise InputError(
            f"{path}: this set is not holography: no mapping scan has the intent {MAPPING_INTENT}. "
            + (f"Its intents are {', '.join(intents)}" if intents else "Its STATE table gives no intents")
        )
    return purposes


def _purpose(mode: str) -> Purpose:
    if any(intent in mode for intent in _USELESS_INTENTS):
        return Purpose.NONE
    return Purpose.MAPPING if MAPPING_INTENT in mode and "REFERENCE" not in mode else Purpose.BORESIGHT


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Joined sets repeat the name of an antenna that was moved, and some sets have no names."""
    counts = Counter(name.strip().casefold() for name in names)
    return tuple(
        name if name and counts[name.casefold()] == 1 else f"{name or 'antenna'}-{number}"
        for number, name in enumerate(map(str.strip, names))
    )


def _survey(
    path: Path, rows: int, purposes: Integers, antennas: int, spread: Spread
) -> tuple[Dumps, list[int], Booleans]:
    """One pass over the main table's small columns."""
    spans = list(row_ranges(0, rows, _ROWS_IN_A_JOB))
    parts = spread("looking through the set", partial(_survey_rows, path, purposes, antennas), spans)
    descriptions = {number for part in parts for number in part.descriptions}
    has_baseline = np.any([part.has_baseline for part in parts], axis=0)
    if not descriptions:
        raise InputError(f"{path}: this set is not holography: its mapping scans hold no cross-correlations")
    stamp_s, purpose, interval_s, field = _each_time(np.concatenate([part.times for part in parts])).T
    dumps = Dumps(
        stamp_s=stamp_s.copy(),
        interval_s=np.maximum(interval_s, 1e-6),
        is_mapping=purpose == Purpose.MAPPING,
        source=_sources(path, field.astype(int)),
    )
    return dumps, sorted(descriptions), has_baseline | has_baseline.T


class _Surveyed(NamedTuple):
    times: Floats  # with the columns TIME, purpose, INTERVAL and FIELD_ID
    descriptions: set[int]
    has_baseline: Booleans


def _survey_rows(path: Path, purposes: Integers, antennas: int, span: tuple[int, int]) -> _Surveyed:
    has_baseline, descriptions = np.zeros((antennas, antennas), bool), set()
    found = []
    with open_table(path) as main:
        for first, count in cached_ranges(main, *span):
            stamp_s, interval_s, state, field, description, one, other = (
                main.getcol(name, first, count)
                for name in (
                    "TIME",
                    "INTERVAL",
                    "STATE_ID",
                    "FIELD_ID",
                    "DATA_DESC_ID",
                    "ANTENNA1",
                    "ANTENNA2",
                )
            )
            unknown = (np.minimum(one, other) < 0) | (np.maximum(one, other) >= antennas)
            if (wrong := unknown | ~np.isfinite(stamp_s) | ~np.isfinite(interval_s)).any():
                what = "an antenna that ANTENNA lacks" if unknown[wrong.argmax()] else "no time"
                raise InputError(f"{path}: it is damaged: row {first + wrong.argmax()} has {what}")
            purpose = np.where(one == other, Purpose.NONE, purpose_of_rows(purposes, state))
            mapping = purpose == Purpose.MAPPING
            has_baseline[one[mapping], other[mapping]] = True
            descriptions.update(np.unique(description[mapping]).tolist())
            found.append(_each_time(np.column_stack([stamp_s, purpose, interval_s, field])[purpose > 0]))
    return _Surveyed(np.concatenate(found), descriptions, has_baseline)


def _each_time(rows: Floats) -> Floats:
    """One row for each time in column 0. Where subarrays differ, it is the one of highest purpose, column 1."""
    rows = rows[np.diff(rows[:, :2], axis=0, prepend=np.nan).any(axis=1)]
    rows = rows[np.lexsort((-rows[:, 1], rows[:, 0]))]
    return rows[np.diff(rows[:, 0], prepend=np.nan) != 0]


def _sources(path: Path, field: Integers) -> Integers:
    numbers, which = np.unique(field, return_inverse=True)
    with open_table(path, "FIELD") as table:
        angles_rad = np.array([table.getcell("PHASE_DIR", int(number))[0] for number in numbers])
    places = np.column_stack([np.exp(1j * angles_rad[:, 0]) * np.cos(angles_rad[:, 1]), angles_rad[:, 1]])
    first_alike = [np.argmax(np.abs(places - place).sum(axis=1) < _SAME_SOURCE_RAD) for place in places]
    return np.array(first_alike)[which]


def _windows(path: Path, descriptions: list[int]) -> tuple[Window, ...]:
    with open_table(path, "DATA_DESCRIPTION") as table:
        links = [
            (row, table.getcell("SPECTRAL_WINDOW_ID", row), table.getcell("POLARIZATION_ID", row))
            for row in descriptions
        ]
    windows = []
    for description, number, polarization in links:
        with open_table(path, "POLARIZATION") as table:
            kinds = table.getcell("CORR_TYPE", polarization)
        with open_table(path, "SPECTRAL_WINDOW") as table:
            channel_hz, width_hz = (table.getcell(name, number) for name in ("CHAN_FREQ", "CHAN_WIDTH"))
        if not 0 < len(channel_hz) == len(width_hz):
            raise InputError(f"{path}: it is damaged: spectral window {number} does not list its channels")
        if not np.all((channel_hz >= FREQUENCY_RANGE_HZ[0]) & (channel_hz <= FREQUENCY_RANGE_HZ[1])):
            raise InputError(f"{path}: spectral window {number} has frequencies outside 100 MHz to 10 THz")
        if len(hands := np.flatnonzero(np.isin(kinds, _PARALLEL_HANDS))):
            windows.append(
                Window(
                    description=description,
                    number=number,
                    channel_hz=channel_hz,
                    width_hz=np.nan_to_num(np.abs(width_hz)),
                    correlations=len(kinds),
                    hands=hands,
                )
            )
    if not windows:
        raise InputError(f"{path}: its mapping scans have no parallel hands (RR, LL, XX or YY)")
    return tuple(windows)


def _is_simulated(path: Path) -> bool:
    if not has_table(path, "OBSERVATION"):
        return False
    with open_table(path, "OBSERVATION") as table:
        return bool(table.nrows()) and SIMULATED_BY in table.getcol("OBSERVER")
