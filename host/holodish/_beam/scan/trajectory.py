"""The antenna's motion between the rows of its log.

Tracks are smooth stretches joined by corners, and a spline rings at each corner. So each interval takes its
polynomial from the rows on its smoother side (essentially non-oscillatory interpolation: Harten, Engquist,
Osher and Chakravarthy, 1987), to the degree at which the differences are least.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holodish._base.arrays import Booleans, Complexes, Floats
from holodish._beam.scan.pointing_log import PointingLog

_DEGREE = 5
_ROWS_EACH_WAY = _DEGREE + 1
_NEARBY = 7  # intervals on each side
_GAP_INTERVALS = 3.5  # of the usual interval thereabouts
_PREFERENCE_FOR_CENTRED = 3.0  # One-sided stencils magnify the encoders' noise.
_ERROR_PER_NEXT_TERM = 2.0
_SMOOTH_RATIO = 0.3
_STRAIGHT_RATIO = 0.01
_ON_SOURCE = 0.05  # beamwidths
_UNKNOWN = 1e150  # stands for a difference that reaches into a gap
_SWEEP_ERROR = 0.01
_AT_ONCE = 20_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True, eq=False)
class Places:
    """Where samples were taken, in beamwidths λ/D. All are NaN for a sample without pointing."""

    centre: Complexes  # the mean of u + jv
    sweep: Complexes  # the motion from the sample's start to its end
    error: Floats  # of interpolation, and of taking that motion to be straight and even

    def followed_by(self, more: "Places") -> "Places":
        return Places(
            np.r_[self.centre, more.centre], np.r_[self.sweep, more.sweep], np.r_[self.error, more.error]
        )

    @property
    def misplacement(self) -> Floats:
        """The error, and more for a long sweep, within which the motion is never known that well."""
        return np.hypot(self.error, _SWEEP_ERROR * np.abs(self.sweep) ** 2)

    def __getitem__(self, which: np.ndarray | slice) -> "Places":
        return Places(self.centre[which], self.sweep[which], self.error[which])


class Trajectory:
    """The source's place in beamwidths, at any time on the log's clock."""

    def __init__(self, log: PointingLog, beamwidth: float) -> None:
        self.log, self.beamwidth = log, beamwidth
        intervals_s = np.diff(log.time_s)
        self.is_gap = intervals_s > _GAP_INTERVALS * _usual_nearby(intervals_s)
        self._terms = np.empty((_DEGREE + 1, len(intervals_s)), np.complex64)
        self._error = np.empty(len(intervals_s), np.float32)
        for first in range(0, len(intervals_s), _AT_ONCE):
            low, high = max(first - _ROWS_EACH_WAY, 0), first + _AT_ONCE + _ROWS_EACH_WAY
            place = log.place[low : high + 1].astype(complex) / beamwidth
            terms, error = _polynomials(log.time_s[low : high + 1], place, self.is_gap[low:high])
            wanted = slice(first - low, first - low + _AT_ONCE)
            self._terms[:, first : first + _AT_ONCE] = terms[:, wanted]
            self._error[first : first + _AT_ONCE] = np.minimum(error[wanted], np.finfo(np.float32).max / 8)

    @cached_property
    def usual_error(self) -> float:
        """That of most intervals, which wind and the encoders' steps set."""
        return float(np.median(self._error))

    def at(self, time_s: Floats) -> tuple[Complexes, Floats]:
        """The place and its error: NaN outside the log and in its gaps."""
        rows_s = self.log.time_s
        interval = np.clip(np.searchsorted(rows_s, time_s, side="right") - 1, 0, len(rows_s) - 2)
        share = (time_s - rows_s[interval]) / (rows_s[interval + 1] - rows_s[interval])
        share = np.where((share < 0) | (share > 1) | self.is_gap[interval], np.nan, share)
        place = np.zeros(share.shape, complex)
        for terms in self._terms[::-1]:
            place = place * share + terms[interval]
        return place, np.where(np.isnan(share), np.nan, self._error[interval])

    def over(self, middle_s: Floats, duration_s: Floats) -> Places:
        """The places of integrations, by Gauss's rule."""
        count = len(middle_s)
        places = Places(np.empty(count, complex), np.empty(count, complex), np.empty(count))
        for first in range(0, count, _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            place, error = self.at(middle_s[part] + _NODES[:, None] * duration_s[part] / 2)
            places.centre[part] = np.sum(_WEIGHTS[:, None] / 2 * place, axis=0)
            places.sweep[part] = (place[2] - place[0]) / _NODES[2]
            bend = np.abs(place[1] - (place[0] + place[2]) / 2)
            places.error[part] = np.hypot(error.max(axis=0), bend / 2)
        return places


def _usual_nearby(values: Floats) -> Floats:
    """A running median. scipy's would cost more to import than a whole array's pointing takes to follow."""
    if not len(values):
        return values
    windows = sliding_window_view(np.pad(values, _NEARBY, mode="symmetric"), 2 * _NEARBY + 1)
    pieces = (windows[first : first + _AT_ONCE] for first in range(0, len(values), _AT_ONCE))
    return np.concatenate([np.sort(piece)[:, _NEARBY].copy() for piece in pieces])


def _polynomials(time_s: Floats, place: Complexes, is_gap: Booleans) -> tuple[Complexes, Floats]:
    """For each interval, the coefficients of powers of its share from 0 to 1, and its error.

    On a smooth path each order of differences is smaller than the last. At a corner none is, and all that
    can be said is that the chord errs by about the second difference.
    """
    polynomials, next_terms, differences = (np.array(part) for part in _newton(time_s, place, is_gap))
    # One small difference can be chance, as when a short slew falls evenly across two intervals.
    rough = np.maximum(differences[:-1], differences[1:] / 2)
    degree = rough.argmin(axis=0)
    # Differences that grow before they shrink may be an inflection, or two corners that happen to cancel.
    is_smooth = rough.min(axis=0) < _SMOOTH_RATIO ** np.where(rough[1] > rough[0], 2, 1) * rough[0]
    is_straight = differences[0] < _STRAIGHT_RATIO * differences[1]
    chord = np.abs(np.diff(place))
    chord_error = np.where(is_straight, differences[0], rough[0]) / 2
    chord_error = np.where(differences[0] < np.sqrt(_UNKNOWN), chord_error, chord / 4)
    # An antenna that is on the source at both ends of an interval has stayed there.
    chord_error = np.where(
        np.abs(place[1:]) + chord < _ON_SOURCE, np.minimum(chord_error, chord), chord_error
    )
    is_smooth &= ~is_straight & (np.abs(place[1:]) + chord >= _ON_SOURCE)
    smooth_error = _ERROR_PER_NEXT_TERM * np.choose(degree, np.maximum(next_terms[:-1], next_terms[1:]))
    return np.choose(degree * is_smooth, polynomials), np.where(is_smooth, smooth_error, chord_error)


def _newton(
    time_s: Floats, place: Complexes, is_gap: Booleans
) -> tuple[list[Complexes], list[Floats], list[Floats]]:
    """Polynomials of degree 1, 2, ...; for each the next term at the middle, and the next finite difference."""
    count, pad = len(time_s) - 1, _ROWS_EACH_WAY + 2
    length_s, start_s = np.diff(time_s), time_s[:-1] - time_s[0]
    divided = np.pad(np.where(is_gap, np.nan, np.diff(place) / length_s), pad, constant_values=np.nan)
    nodes_s = np.pad(time_s - time_s[0], pad, mode="reflect", reflect_type="odd")
    own = np.arange(count) + pad
    left = own.copy()
    terms = np.zeros((_DEGREE + 1, count), complex)
    terms[0], terms[1] = place[:-1], np.diff(place)
    product = np.zeros((_ROWS_EACH_WAY + 3, count))  # Π(t − t_node), in powers of the share
    product[1], product[2] = -(length_s**2), length_s**2
    polynomials, next_terms, differences = [], [], []
    for degree in range(2, _ROWS_EACH_WAY + 2):
        divided = np.diff(divided) / (nodes_s[degree:] - nodes_s[:-degree])
        size = np.nan_to_num(np.abs(divided), nan=_UNKNOWN)
        lean = _PREFERENCE_FOR_CENTRED ** np.sign(2 * (own - left) - (degree - 2))
        go_left = size[left - 1] * lean < size[left]
        left -= go_left
        polynomials.append(terms)
        next_terms.append(size[left] * np.abs(0.5 ** np.arange(len(product)) @ product))
        differences.append(size[left] * math.factorial(degree) * length_s**degree)
        terms = terms + np.nan_to_num(divided[left]) * product[: _DEGREE + 1]
        node_s = nodes_s[np.where(go_left, left, left + degree)]
        product = np.roll(product, 1, axis=0) * length_s + product * (start_s - node_s)
    return polynomials, next_terms, differences
