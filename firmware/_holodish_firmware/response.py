"""How an amplifier's gain changes across the carrier's range."""

import numpy as np
from numpy.typing import NDArray


def one_pole_change(
    factors: NDArray[np.complex128], frequency_ratio: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """How a gain known at f0 changes at f = frequency_ratio * f0, if one pole causes its phase φ.

    G(f) / G(f0) = (1 + jt) / (1 + jt f/f0), with t = -tan φ. A phase beyond 45° is a cable's or an inverter's
    rather than a pole's, and is taken not to change.
    """
    phase_rad = np.angle(factors)
    lag = np.where(np.abs(phase_rad) < np.pi / 4, -np.tan(phase_rad), 0.0)
    return (1 + 1j * lag) / (1 + 1j * lag * frequency_ratio)
