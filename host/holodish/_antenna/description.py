"""An antenna's geometry. The fields are the keys of the antenna file."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Strut:
    """A straight shadow from the centre outward, at a clock angle."""

    angle_deg: float
    width_m: float


@dataclass(frozen=True, kw_only=True)
class Ring:
    """A ring of equal panels. Each screw is (s, t): inner to outer edge, and first to last edge, 0 to 1."""

    inner_m: float
    outer_m: float
    panels: int
    screws: tuple[tuple[float, float], ...]
    start_deg: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Antenna:
    """A paraboloid with its shadows and panels. `magnification` is None at prime focus."""

    name: str
    diameter_m: float
    focal_length_m: float
    magnification: float | None = None
    subreflector_diameter_m: float | None = None
    blockage_radius_m: float = 0.0
    vertex_to_pivot_m: float = 0.0
    screw_pitch_mm: float | None = None
    numbering: Literal["clockwise", "counterclockwise"] = "clockwise"
    struts: tuple[Strut, ...] = ()
    rings: tuple[Ring, ...] = ()

    @property
    def radius_m(self) -> float:
        return self.diameter_m / 2

    @property
    def panel_count(self) -> int:
        return sum(ring.panels for ring in self.rings)

    @property
    def screw_count(self) -> int:
        return sum(ring.panels * len(ring.screws) for ring in self.rings)
