"""The aperture's amplitude, with edges sharper than the map resolves.

It is a polynomial within the declared rim and shadows, bands along those edges that let them be wider than
declared, the edge-diffraction ripple, and whatever else stands clear of the noise.
"""

import numpy as np

from holodish._aperture.filters import Filter, gaussian_filter
from holodish._aperture.imager import Imager
from holodish._arrays import Floats
from holodish._dish.diffraction import can_diffract
from holodish._optics.ripple import RipplePredictor

_RADIAL_TERMS = 5
# Ripple is removed only when it is this many standard errors strong, and of a strength that physics allows.
_RIPPLE_SIGNIFICANCE = 6.0
_RIPPLE_STRENGTHS = (0.15, 2.0)
_FEWEST_CELLS_FOR_RIPPLE = 16


class Illumination:
    """Fitted by repeated calls of `refit`."""

    def __init__(self, imager: Imager, blur: Filter, *, diffraction: bool) -> None:
        grid = self._grid = imager.grid
        self._blur, self._cell_m = blur, imager.resolution_m
        self._lit = grid.lit.astype(np.float32)
        self._neighbourhood = gaussian_filter(grid.size, imager.cell_pixels)
        self._polynomials = self._make_polynomials(imager.coverage.cells_across)
        self._radial_terms = len(self._polynomials) - 6
        self._bands = self._make_bands()
        self._passband = blur.response > 0.02 * blur.response.max()
        # rfft2 holds half of the spectrum, so all but its first column count twice.
        twice = np.where(np.arange(blur.response.shape[1]) > 0, 2, 1)
        self._root_response = np.sqrt((blur.response * twice)[self._passband]).astype(np.float32)
        self._polynomial_spectra = self._spectra(self._polynomials * self._lit)
        resolved = imager.coverage.cells_across >= _FEWEST_CELLS_FOR_RIPPLE
        wanted = diffraction and resolved and can_diffract(grid.setup)
        self._predict_ripple = RipplePredictor(grid, self._radial_terms) if wanted else None
        self._coefficients: Floats | None = None

        self.smooth = np.zeros_like(self._lit)  # the polynomial alone, without shadows
        self.amplitude = np.zeros_like(self._lit)
        self.blurred = np.zeros_like(self._lit)  # the amplitude as an image shows it
        self.ripple_rad = np.zeros_like(self._lit)
        self.ripple_strength = 0.0

    def refit(self, seen: Floats, noise_variance: Floats) -> None:
        """Fit to an image of the amplitude."""
        if self._coefficients is None:
            self._set_polynomial(
                self._solve(self._polynomials * self._lit, self._polynomial_spectra, seen)[0]
            )
        assert self._coefficients is not None
        extras = list(self._bands * self.smooth)
        ripple_rad = self.ripple_rad
        if self._predict_ripple is not None:
            ripple, ripple_rad = self._predict_ripple(self._coefficients[: self._radial_terms])
            extras.append(ripple * self.smooth * self._lit)
        shapes = np.concatenate([self._polynomials * self._lit, extras])
        spectra = np.concatenate([self._polynomial_spectra, self._spectra(np.array(extras))])
        amounts, inverse = self._solve(shapes, spectra, seen)
        fitted = np.tensordot(amounts.astype(np.float32), shapes, axes=1)
        left = seen - self._blur(fitted)
        if self._predict_ripple is not None:
            if not self._is_ripple(amounts[-1], inverse[-1, -1], left):
                amounts = amounts - inverse[-1] * amounts[-1] / inverse[-1, -1]
                amounts[-1] = 0
                fitted = np.tensordot(amounts.astype(np.float32), shapes, axes=1)
                left = seen - self._blur(fitted)
            self.ripple_strength = float(amounts[-1])
            self.ripple_rad = self.ripple_strength * ripple_rad
        self._set_polynomial(amounts[: len(self._polynomials)])
        # A local Wiener filter, with a threshold that noise alone seldom passes.
        keep = np.maximum(1 - 2 * noise_variance / np.maximum(self._neighbourhood(left**2), 1e-20), 0)
        near_dish = self._grid.radius_m < self._grid.antenna.radius_m + self._cell_m
        self.amplitude = fitted + (keep * near_dish * left).astype(np.float32)
        self.blurred = self._blur(self.amplitude)

    def _set_polynomial(self, coefficients: Floats) -> None:
        self._coefficients = coefficients
        self.smooth = np.tensordot(coefficients.astype(np.float32), self._polynomials, axes=1)

    def _solve(self, shapes: Floats, spectra: Floats, seen: Floats) -> tuple[Floats, Floats]:
        """Least squares over the beam's samples: the amounts, and the inverse of the normal matrix."""
        normal = spectra @ spectra.T / self._blur.response.shape[0] ** 2
        inverse = np.linalg.inv(normal + 1e-7 * np.diag(np.diag(normal)) + 1e-12 * np.eye(len(normal)))
        return inverse @ np.einsum("kij,ij->k", shapes, seen.astype(np.float32), dtype=float), inverse

    def _spectra(self, shapes: Floats) -> Floats:
        rows = [self._blur.spectrum(shape)[self._passband] * self._root_response for shape in shapes]
        return np.array(rows).view(np.float32).astype(float)

    def _is_ripple(self, strength: float, unit_variance: float, left: Floats) -> bool:
        """Judge the ripple against the other ring-shaped structure that the amplitude has."""
        zone = (self._grid.radius_m / self._cell_m).astype(int)[self._lit > 0]
        pixels = np.bincount(zone)
        zone_power = np.bincount(zone, left[self._lit > 0])[pixels > 0] ** 2 / pixels[pixels > 0]
        variance = unit_variance * zone_power.sum() / max(len(zone_power) - self._radial_terms - 3, 1)
        return _RIPPLE_STRENGTHS[0] < strength < _RIPPLE_STRENGTHS[1] and bool(
            strength**2 > _RIPPLE_SIGNIFICANCE**2 * variance
        )

    def _make_polynomials(self, cells_across: float) -> Floats:
        grid = self._grid
        inward = grid.dish_radius_m / np.maximum(grid.radius_m, 1e-9) / grid.antenna.radius_m
        x, y = (grid.x_m * inward).astype(np.float32), (grid.y_m * inward).astype(np.float32)
        squared = x**2 + y**2
        radial = [squared**power for power in range(int(np.clip(cells_across / 5, 2, _RADIAL_TERMS)))]
        return np.array([*radial, x, y, x * squared, y * squared, x**2 - y**2, x * y])

    def _make_bands(self) -> Floats:
        grid, antenna = self._grid, self._grid.antenna
        width_m = max(min(self._cell_m / 2, antenna.diameter_m / 100), grid.pixel_m)
        edges = [(antenna.radius_m - grid.radius_m, 1), (grid.radius_m - antenna.blockage_radius_m, 1)]
        if antenna.struts:
            edges.append((grid.strut_clearance_m, 1))
        return np.array(
            [self._lit * grid.ramp(n * width_m - clearance_m) for clearance_m, n in edges], np.float32
        )
