"""A beam measured one direction at a time."""

import math
from dataclasses import dataclass

import numpy as np

from holodish._antenna.description import Antenna
from holodish._arrays import Floats
from holodish._beam.samples import Beam
from holodish._dish.model import Dish
from holodish._dish.paths import Setup
from holodish._errors import InputError
from holodish._simulate.chance import Seed
from holodish._simulate.channels import receive
from holodish._simulate.measurement import Measurement
from holodish._simulate.ranges import require_within

USUAL_SPACING = 0.8
_CELLS_PER_PANEL = 5
_USUAL_SIZES = (25, 189)
_SIZE_WITHOUT_PANELS = 65
_USUAL_REACH = 0.2  # in u and v


@dataclass(frozen=True)
class Raster:
    """size × size directions, `spacing` beamwidths (λ/D) apart."""

    size: int
    spacing: float = USUAL_SPACING

    def __post_init__(self) -> None:
        require_within("the raster's size", self.size, (5, 1001), "samples a side")
        require_within("the raster's spacing", self.spacing, (0.05, 2), "beamwidths")

    @classmethod
    def resolving(cls, antenna: Antenna, resolution_m: float, spacing: float = USUAL_SPACING) -> "Raster":
        """The odd raster whose resolution is nearest."""
        cls(_SIZE_WITHOUT_PANELS, spacing)  # Checks the spacing before it divides.
        bounds_m = (antenna.diameter_m / spacing / 1001, antenna.diameter_m / spacing / 5)
        require_within("the resolution", resolution_m, bounds_m, "m")
        return cls(2 * int(antenna.diameter_m / (spacing * resolution_m) / 2) + 1, spacing)

    def resolution_m(self, antenna: Antenna) -> float:
        """δ = D / kN."""
        return antenna.diameter_m / (self.spacing * self.size)

    def directions(self, antenna: Antenna, frequency_hz: float) -> Floats:
        """u and v, shape (2, size²), in the order of a scan that runs back and forth."""
        step = self.spacing * Setup(antenna, frequency_hz).beamwidth_rad
        axis = (np.arange(self.size) - (self.size - 1) / 2) * step
        if math.hypot(axis[0], axis[0]) >= 1:
            raise InputError(
                f"a raster of {self.size} at {frequency_hz / 1e9:g} GHz reaches past 90° from the axis; "
                "choose a smaller one or a higher frequency"
            )
        u, v = np.meshgrid(axis, axis)
        u[1::2] = u[1::2, ::-1]
        return np.stack([u.ravel(), v.ravel()])


def usual_resolution_m(antenna: Antenna, frequency_hz: float) -> float:
    """About five cells along a panel, within a raster of moderate size and reach."""
    size = float(_SIZE_WITHOUT_PANELS)
    if antenna.rings:
        length_m = float(np.median([ring.outer_m - ring.inner_m for ring in antenna.rings]))
        size = antenna.diameter_m * _CELLS_PER_PANEL / (USUAL_SPACING * length_m) - 1
    widest = 2 * _USUAL_REACH / (USUAL_SPACING * Setup(antenna, frequency_hz).beamwidth_rad)
    return antenna.diameter_m / (USUAL_SPACING * float(np.clip(min(size, widest), *_USUAL_SIZES)))


def measure_beam(dish: Dish, measurement: Measurement, uv: Floats, seed: Seed = 0) -> Beam:
    """The beam at directions of shape (2, n), taken in that order.

    A divider gives (T + noise) / (R + noise), and a multiplier (T + noise) (R + noise)*.
    """
    channels = receive(dish, measurement, uv[:, None], np.ones(1), seed)
    divides = measurement.receiver.kind == "divider"
    value = channels.test / channels.ref if divides else channels.test * channels.ref.conj()
    return Beam(
        u=uv[0].astype(np.float64),
        v=uv[1].astype(np.float64),
        value=value.astype(np.complex128),
        frequency_hz=measurement.frequency_hz,
        distance_m=measurement.distance_m,
        refocus_m=measurement.refocus_m,
    )
