"""The parallel hands of chosen baselines, a few megabytes at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from holodish._base.arrays import Booleans, Complexes, Floats, Integers
from holodish._base.errors import InputError
from holodish._beam.visibilities.contents import Contents, Window, purpose_of_rows
from holodish._beam.visibilities.tables import cached_ranges, open_table, row_ranges

_ABSURD_POWER = 1e28  # Sums of such values would overflow.
_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """`value` and `weight` are indexed [row, hand, channel]. Both are 0 where the data are flagged."""

    window: int  # its place among those asked for
    baseline: Integers  # likewise
    dump: Integers
    value: Complexes  # as if the baseline's first antenna were ANTENNA1
    weight: Floats


def read_rows(
    contents: Contents,
    windows: tuple[Window, ...],
    baselines: Integers,
    wanted: Booleans,
    span: tuple[int, int] | None = None,
) -> Iterator[Rows]:
    """`baselines` holds pairs of antennas, and `wanted` is indexed [baseline, dump].

    `span` is a first row and a number of rows.
    """
    stamps_s = contents.dumps.stamp_s
    numbers = np.full((len(contents.names),) * 2, -1)
    numbers[baselines[:, 0], baselines[:, 1]] = np.arange(len(baselines))
    is_needed = np.asarray(wanted.any(axis=0))
    with open_table(contents.path) as main:
        for first, count in cached_ranges(main, *span or (0, contents.rows)):
            dump = np.minimum(np.searchsorted(stamps_s, main.getcol("TIME", first, count)), len(stamps_s) - 1)
            if not is_needed[dump].any():
                continue
            state, description, one, other, is_flagged = (
                main.getcol(name, first, count)
                for name in ("STATE_ID", "DATA_DESC_ID", "ANTENNA1", "ANTENNA2", "FLAG_ROW")
            )
            # Each row is tried both ways round, since two antennas may take turns to be the reference.
            baseline = np.column_stack([numbers[one, other], numbers[other, one]])
            useful = ~is_flagged & (purpose_of_rows(contents.purposes, state) > 0)
            useful = useful[:, None] & (baseline >= 0) & wanted[baseline, dump[:, None]]
            for place, window in enumerate(windows):
                chosen = np.argwhere(useful & (description == window.description)[:, None])
                at_once = max(_VALUES_AT_ONCE // (len(window.channel_hz) * window.correlations), 1)
                for start, length in row_ranges(0, len(chosen), at_once):
                    rows, order = chosen[start : start + length].T
                    with main.selectrows(first + rows) as selection:
                        value, weight = _weighted(selection, contents, window)
                    value.imag[order == 1] *= -1
                    yield Rows(
                        window=place,
                        baseline=baseline[rows, order],
                        dump=dump[rows],
                        value=value,
                        weight=weight,
                    )


def _weighted(selection: Any, contents: Contents, window: Window) -> tuple[Complexes, Floats]:
    def hands(cells: np.ndarray) -> np.ndarray:
        if cells.shape[1:] != (len(window.channel_hz), window.correlations):
            raise InputError(
                f"{contents.path}: it is damaged: spectral window {window.number} has {len(window.channel_hz)} "
                f"channels and {window.correlations} correlations, but its rows have the shape {cells.shape[1:]}"
            )
        return np.stack([cells[:, :, hand] for hand in window.hands], axis=1)

    value = hands(selection.getcol(contents.column))
    weight = selection.getcol("WEIGHT")[:, window.hands, None]
    if "WEIGHT_SPECTRUM" in selection.colnames() and selection.iscelldefined("WEIGHT_SPECTRUM", 0):
        spectrum = hands(selection.getcol("WEIGHT_SPECTRUM"))
        weight = spectrum if spectrum.any() else weight  # Some programs make the column and never fill it.
    # A correlator writes exact zeros for data that it never had.
    with np.errstate(all="ignore"):
        power = weight * np.abs(value) ** 2
        is_bad = hands(selection.getcol("FLAG")) | ~((power > 0) & (power < _ABSURD_POWER))
    value[is_bad] = 0
    return value, np.where(is_bad, np.float32(0), weight)
