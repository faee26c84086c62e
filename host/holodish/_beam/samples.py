"""A measured complex beam."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Beam:
    """Samples of the beam, in any order and geometry. Samples that hold NaN are dropped and counted later.

    `u` and `v` are the source's direction cosines on the dish's x and y. A shorter path is a larger phase.
    """

    u: NDArray[np.float64]
    v: NDArray[np.float64]
    value: NDArray[np.complex128]
    frequency_hz: float
    distance_m: float | None = None  # pivot to transmitter; None in the far field
    refocus_m: float = 0.0  # a deliberate +z shift of the subreflector or feed
    weight: NDArray[np.float64] | None = None  # proportional to 1 / noise variance; None when all are alike
