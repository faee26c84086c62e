"""Fit the panels: planes through the map, or a model of the dish through the samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from holodish._aperture.noise import Noise, estimate_noise
from holodish._arrays import Booleans, Complexes, Floats
from holodish._dish.model import panel_phasor
from holodish._optics.smooth_dish import SmoothDish
from holodish._panels import uncertainty
from holodish._panels.basis import PanelBasis
from holodish._panels.plane_fit import fit_planes
from holodish._panels.system import PanelSystem, per_panel

_MOST_ROUNDS = 16
_SETTLED_SIGMAS = 0.3
_ROUNDS_BEFORE_REWEIGHING = 2
# Zones beside the struts, in resolution cells from the shadow's edge.
_STRUT_ZONES = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)


@dataclass(frozen=True, eq=False)
class PanelFit:
    motion: Floats  # (panels, 5), including modes too weak to report
    covariance: Floats  # (panels, 5, 5)
    determined: Booleans  # (panels, 5)
    residual: Complexes  # the image that the fitted dish leaves, with the smooth phase taken off
    noise: Noise
    misfit: float  # how many times the misfit has widened the typical error bar
    settled: bool


class PanelFitter:
    """Starts from planes through the map. `refine` then removes their bias."""

    def __init__(self, dish: SmoothDish, field: Complexes, modes: int) -> None:
        self._dish, self._modes = dish, modes
        self._basis = PanelBasis(dish.imager.grid)
        self._trust = dish.imager.smear
        self._settled, self._refined = True, False
        weight = dish.unmasked * dish.illumination.blurred**2
        self._noise = Noise(*_even_noise(dish, field))
        self._system = self._linearise()
        self._amounts = fit_planes(self._basis, field, dish.guide_rad, weight, self._system.determined(modes))
        self._prior = uncertainty.prior_variance(self._system, self._amounts, np.zeros_like(self._amounts))

    def refine(self, on_round: Callable[[int], None]) -> None:
        """Gauss-Newton on the samples: predict them, image the difference, fit that, and repeat.

        Illumination and alignment are refitted in each round, from the same difference image.
        """
        self._refined, self._settled = True, False
        dish, last_size = self._dish, np.inf
        for number in range(_MOST_ROUNDS):
            on_round(number)
            samples, residual = self._residual()
            if number == _ROUNDS_BEFORE_REWEIGHING:
                self._noise = estimate_noise(dish.imager, samples)
                self._trust = dish.imager.smear * _strut_trust(dish, residual.imag * dish.imager.smear)
                self._system = self._linearise()
            step = self._step(residual)
            self._amounts = self._amounts + step
            variance = np.einsum("pkk->pk", uncertainty.own_covariance(self._system, self._prior))
            if number <= _ROUNDS_BEFORE_REWEIGHING + 1:
                self._prior = uncertainty.prior_variance(self._system, self._amounts, variance)
            size = float(np.sqrt(np.mean(step**2 / variance)))
            print(
                "round", number, size, np.sqrt(np.mean(step**2)), dish.illumination.ripple_strength
            ) if DEBUG else None
            negligible = np.mean(step**2) < 1e-3**2 * np.mean(self._amounts**2)
            if number >= _ROUNDS_BEFORE_REWEIGHING and (size < _SETTLED_SIGMAS or negligible):
                self._settled = True
                return
            last_size = size
        self._settled = last_size < 3 or np.mean(step**2) < 0.02**2 * np.mean(self._amounts**2)

    def result(self) -> PanelFit:
        samples, residual = self._residual()
        if not self._refined:
            self._noise = estimate_noise(self._dish.imager, samples)
            self._system = self._linearise()
        system, modes, layout = self._system, self._modes, self._basis.layout
        misfit = residual.imag * self._trust
        bias = np.zeros_like(self._amounts)
        if not self._refined:
            # The step that the model fit would take is the bias of the planes, not roughness.
            stiffness = system.stiffness(self._prior)
            bias = system.solve(system.gradient(misfit, modes) - stiffness * self._amounts, stiffness, 0.05)
            misfit = misfit - system.image(bias)
        inflation = uncertainty.misfit_inflation(system, misfit, modes)
        root = np.sqrt(uncertainty.neighbour_factor(system, self._prior, inflation))
        covariance = (
            uncertainty.own_covariance(system, self._prior, inflation) * root[:, None] * root[:, :, None]
        )
        covariance += np.eye(modes) * ((uncertainty.ring_mean(layout, bias**2) + bias**2) / 2)[:, None]
        print(
            "infl",
            np.median(inflation),
            inflation.mean(),
            "nb",
            (root**2).mean(0),
            "noise",
            self._noise.sample_variance.max() / self._noise.floor_variance,
            system._noise_per_signal / self._noise.image_variance * system.blur.kernel.max(),
        ) if DEBUG else None
        unfitted = 5 - modes
        scale = self._basis.motion_per_amount
        return PanelFit(
            motion=self._basis.motion(self._amounts),
            covariance=np.pad(covariance, ((0, 0), (0, unfitted), (0, unfitted)))
            * scale[:, None]
            * scale[:, :, None],
            determined=np.pad(system.determined(modes), ((0, 0), (0, unfitted))),
            residual=residual,
            noise=self._noise,
            misfit=float(np.sqrt(np.median(inflation))),
            settled=bool(self._settled),
        )

    def _residual(self) -> tuple[Complexes, Complexes]:
        panels = panel_phasor(self._basis.grid, self._basis.motion(self._amounts))
        self._panels = panels
        samples, residual = self._dish.residual(panels)
        return samples, residual * panels.conj()

    def _step(self, residual: Complexes) -> Floats:
        dish, basis, system, light = self._dish, self._basis, self._system, self._dish.illumination
        before_rad, amplitude = dish.phase_rad, light.amplitude
        light.refit(light.blurred + residual.real, dish.noise_variance(residual))
        # The panels can mimic the alignment, so it takes all that it can of their surface and of the residual.
        surface_rad = basis.grid.gather(basis.phase_rad(self._amounts))
        unmasked = dish.unmasked
        weight = unmasked * np.maximum(amplitude, 0)
        phase_rad = surface_rad + before_rad - dish.phase_rad
        dish.alignment.move(dish.alignment.step_for(weight, weight * phase_rad + unmasked * residual.imag))
        left = residual.imag - dish.blur(amplitude * (dish.phase_rad - before_rad))
        stiffness = system.stiffness(self._prior)
        gradient = system.gradient(left * self._trust, self._modes) - stiffness * self._amounts
        return system.solve(gradient, stiffness, 0.03, self._panels * dish.untilted_phasor())

    def _linearise(self) -> PanelSystem:
        dish, imager = self._dish, self._dish.imager
        noise = imager.response(
            imager.area**2 * self._noise.sample_variance * dish.unabsorbed_share(), dish.centre_uv
        )
        light = dish.illumination
        return PanelSystem(
            self._basis, light.amplitude * self._trust, light.smooth * imager.smear, dish.blur, noise
        )


import os

DEBUG = os.environ.get("HD")


def _even_noise(dish: SmoothDish, field: Complexes) -> tuple[Floats, float, float]:
    from holodish._aperture.noise import outside_variance

    imager = dish.imager
    image_variance = outside_variance(imager, field - dish.illumination.blurred)
    floor = image_variance / float(np.sum(imager.area.astype(float) ** 2 / imager.weight))
    return floor / imager.weight, floor, image_variance


def _strut_trust(dish: SmoothDish, residual: Floats) -> Floats:
    """Less weight beside the struts, as far out as the residual shows that they scatter."""
    grid = dish.imager.grid
    cells = grid.strut_clearance_m / dish.imager.resolution_m
    lit = grid.lit > 0.5
    zone = np.digitize(cells[lit], _STRUT_ZONES[1:])
    pixels = np.bincount(zone, minlength=len(_STRUT_ZONES))
    if not grid.antenna.struts or pixels[-1] < lit.sum() / 10:
        return np.ones((1, 1), np.float32)
    power = np.bincount(zone, residual[lit] ** 2) / np.maximum(pixels, 1)
    trust = np.minimum(1.5 * power[-1] / np.maximum(power, 1e-30), 1)
    middles = [*np.convolve(_STRUT_ZONES, [0.5, 0.5], "valid"), _STRUT_ZONES[-1]]
    return np.interp(cells, middles, np.minimum.accumulate(trust[::-1])[::-1]).astype(np.float32)
