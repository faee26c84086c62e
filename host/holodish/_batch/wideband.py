"""Refer the samples of a wide band to one frequency.

Scaling u and v by the frequency gives every channel the same aperture, but not the same phase on it: each
error of path turns the phase in proportion to the frequency. A first map shows those errors well enough for
the forward model to take the difference out.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from holodish._base.arrays import Floats
from holodish._beam.samples import Beam, direction_from_offsets
from holodish._beam.visibilities.beams import AntennaBeam, antenna_beam
from holodish._beam.visibilities.plan import Mover, Plan
from holodish._dish.antenna.description import Antenna
from holodish._dish.optics.model import Dish, beam_values
from holodish._reduce.options import CAUSES, ReduceOptions
from holodish._reduce.pipeline import reduce_beam
from holodish._reduce.result import Reduction

_UNSEEN = 1e-4  # of the beam's peak, for each radian on the aperture
_SPAN_FOR_A_NODE = 0.1


def array_beam(plan: Plan, mover: Mover, scratch: Path, antenna: Antenna) -> AntennaBeam:
    found = antenna_beam(plan, mover, scratch)
    return replace(found, beam=at_one_frequency(found.beam, found.scale, antenna))


def at_one_frequency(beam: Beam, scale: Floats, antenna: Antenna) -> Beam:
    """`scale` is each sample's frequency over the beam's. At every frequency the value on the source is 1."""
    if np.max(np.abs(beam.value * (scale - 1))) < _UNSEEN:
        return beam
    dish = _measured_dish(
        reduce_beam(
            beam,
            antenna,
            ReduceOptions(method="fft", diffraction="off", self_calibrate="off", ruled_out=CAUSES),
        )
    )
    low, high = min(scale.min(), 1), max(scale.max(), 1)
    count = 3 + int((high - low) / _SPAN_FOR_A_NODE)
    nodes = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    # Each node's share in the polynomial through them, at a sample's frequency less at the beam's.
    shares = [np.polynomial.Polynomial.fit(nodes, one, count - 1) for one in np.eye(count)]
    excess = np.zeros(len(scale), complex)
    for node, share in zip(nodes, shares, strict=True):
        u, v = np.r_[beam.u / node, 0], np.r_[beam.v / node, 0]
        model = beam_values(
            dish, u, v, node * beam.frequency_hz, distance_m=beam.distance_m, refocus_m=beam.refocus_m
        )
        excess += (share(scale) - share(1.0)) * model[:-1] / model[-1]
    return replace(beam, value=beam.value - excess)


def _measured_dish(reduction: Reduction) -> Dish:
    maps, optics, antenna = reduction.maps, reduction.optics, reduction.antenna
    surface = RegularGridInterpolator(
        (maps.axis_m, maps.axis_m), np.nan_to_num(maps.effective_m), bounds_error=False, fill_value=0.0
    )
    is_lit = np.isfinite(maps.effective_m)
    outward = np.add.outer(maps.axis_m**2, maps.axis_m**2)[is_lit] / antenna.radius_m**2
    centre, fall = np.polynomial.polynomial.polyfit(outward, maps.amplitude[is_lit], 1)
    return Dish(
        antenna=antenna,
        edge_taper_db=20 * np.log10(max(1 + fall / centre, 0.01)),
        surface_m=lambda x_m, y_m: surface((y_m, x_m)),
        subreflector_offset_m=optics.subreflector_offset_m,
        pointing_uv=np.array(direction_from_offsets(*optics.pointing_offset_rad)),
    )
