"""A surface in numbers: rms, rings, losses and directivity."""

from dataclasses import replace

import numpy as np

from holodish._antenna.geometry import slope_cosine
from holodish._arrays import Floats
from holodish._dish.ruze import ruze_loss_db
from holodish._optics.smooth_dish import SmoothDish
from holodish._reduction.result import Loss, RingFigures
from holodish._reduction.surface import Surface

_PROFILE_POINTS = 9
_BENT_SIGMAS = 5.0
_BENT_OF_NOISE = 1.0  # a bow below the map's noise is not worth a crew's time
_SMALLEST_BEND_M = 5e-6
_BOW_LEAK = 0.15  # of a neighbouring ring's bow


def rms(values: Floats) -> float:
    """Of the finite values; NaN when there are none."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan


def panel_rms_m(surface: Surface, error_m: Floats) -> Floats:
    fragments, count = surface.grid.fragments, surface.grid.layout.count
    values_m = error_m.ravel()[fragments.pixel]
    share = fragments.share * np.isfinite(values_m)
    total = np.bincount(fragments.panel, share, count)
    power = np.bincount(fragments.panel, share * np.nan_to_num(values_m) ** 2, count)
    return np.sqrt(power / np.where(total > 0, total, np.nan))


def ring_figures(
    surface: Surface, adjusted_m: Floats, unplaned_m: Floats, resolution_m: float
) -> tuple[RingFigures, ...]:
    """`unplaned_m` is the mechanical map less each panel's plane."""
    grid, layout = surface.grid, surface.grid.layout
    pixel, panel = grid.fragments.pixel, grid.fragments.panel
    use = surface.unmasked.ravel()[pixel] & (grid.fragments.share > 0.5)
    figures = []
    for number, ring in enumerate(grid.antenna.rings, start=1):
        chosen = use & (layout.ring[panel] == number)
        radius_m, before_m, after_m, shape_m, noise_m = (
            image.ravel()[pixel[chosen]]
            for image in (grid.radius_m, surface.mechanical_m, adjusted_m, unplaned_m, surface.sigma_m)
        )
        s = np.clip((radius_m - ring.inner_m) / (ring.outer_m - ring.inner_m), 0, 1 - 1e-9)
        zone = (s * _PROFILE_POINTS).astype(int)
        pixels = np.bincount(zone)
        # The next ring bleeds half a cell into this one.
        clear = np.abs(s - 0.5) < 0.5 - min(resolution_m / (ring.outer_m - ring.inner_m) / 2, 0.15)
        bow_m, bow_sigma_m = _mean_bow_m(s[clear], shape_m[clear], panel[chosen][clear])
        threshold_m = max(_BENT_SIGMAS * bow_sigma_m, _BENT_OF_NOISE * rms(noise_m), _SMALLEST_BEND_M)
        figures.append(
            RingFigures(
                ring=number,
                rms_m=rms(before_m),
                rms_after_m=rms(after_m),
                mean_m=float(before_m.mean()) if chosen.any() else np.nan,
                profile_radius_m=np.bincount(zone, radius_m)[pixels > 0] / pixels[pixels > 0],
                profile_m=np.bincount(zone, shape_m)[pixels > 0] / pixels[pixels > 0],
                bow_m=bow_m,
                bow_sigma_m=bow_sigma_m,
                systematically_bent=bool(abs(bow_m) > threshold_m),
            )
        )
    bows_m = np.nan_to_num(np.abs([0, *(ring.bow_m for ring in figures), 0]))
    leaked_m = _BOW_LEAK * np.maximum(bows_m[:-2], bows_m[2:])
    return tuple(
        replace(ring, systematically_bent=bool(ring.systematically_bent and abs(ring.bow_m) > least_m))
        for ring, least_m in zip(figures, leaked_m, strict=True)
    )


def _mean_bow_m(s: Floats, shape_m: Floats, panel: np.ndarray) -> tuple[float, float]:
    """The height of 4s(1 − s) in a ring's profile, and its standard error from the scatter of the panels."""
    panels = len(np.unique(panel))
    if panels < 2 or np.ptp(s) < 0.3:
        return np.nan, np.nan
    bow = 4 * s * (1 - s)
    bow -= np.polyval(np.polyfit(s, bow, 1), s)
    bow_m = float(bow @ shape_m / (bow @ bow))
    scatter = np.bincount(panel, bow * (shape_m - shape_m.mean() - bow_m * bow))
    return bow_m, float(np.sqrt(scatter @ scatter * panels / (panels - 1)) / (bow @ bow))


def losses(
    dish: SmoothDish, surface: Surface, adjusted_m: Floats, frequencies_hz: tuple[float, ...]
) -> tuple[Loss, ...]:
    """Ruze's loss takes the half-path error weighted by the illumination, less the map's own noise."""
    use, grid = surface.unmasked, surface.grid
    weight, cosine = surface.weight[use], slope_cosine(grid.antenna, grid.radius_m[use])
    now, after, noise = (
        float(np.average((image[use] * cosine) ** 2, weights=weight))
        for image in (surface.mechanical_m, adjusted_m, surface.sigma_m)
    )
    misalignment_rad = _misalignment_rad(dish, surface)
    return tuple(
        Loss(
            frequency_hz=frequency_hz,
            now_db=float(ruze_loss_db(np.sqrt(max(now - noise, 0)), frequency_hz)),
            after_db=float(ruze_loss_db(np.sqrt(max(after - noise, 0)), frequency_hz)),
            subreflector_db=-10
            * float(
                np.log10(_phase_efficiency(misalignment_rad * frequency_hz / grid.setup.frequency_hz, weight))
            ),
        )
        for frequency_hz in frequencies_hz
    )


def illumination_efficiency(dish: SmoothDish) -> float:
    """(∫A)² / (area ∫A²)."""
    grid = dish.imager.grid
    amplitude = dish.illumination.amplitude.astype(float) * (grid.annulus > 0)
    pixels = np.pi * (grid.antenna.radius_m / grid.pixel_m) ** 2
    return float(amplitude.sum() ** 2 / (pixels * np.sum((amplitude * grid.parallax) ** 2)))


def directivity_dbi(dish: SmoothDish, surface: Surface) -> float:
    """(πD/λ)² × the illumination efficiency × the phase efficiency, toward the beam's peak in the far field."""
    use, setup = surface.unmasked, surface.grid.setup
    per_metre, weight = surface.grid.phase_per_normal_rad_m[use], surface.weight[use]
    efficiency = _phase_efficiency(
        surface.effective_m[use] * per_metre + _misalignment_rad(dish, surface), weight
    )
    efficiency /= np.average(np.exp(-((surface.sigma_m[use] * per_metre) ** 2) / 2), weights=weight) ** 2
    return 10 * float(
        np.log10((np.pi / setup.beamwidth_rad) ** 2 * illumination_efficiency(dish) * min(efficiency, 1))
    )


def _misalignment_rad(dish: SmoothDish, surface: Surface) -> Floats:
    """The subreflector's phase on the unmasked pixels, without the tilt that pointing takes out."""
    alignment = dish.alignment
    tilt_rad = np.tensordot(alignment.beam_centre_uv(surface.weight), alignment.shapes[1:3], axes=1)
    return (alignment.phase_rad - alignment.nominal_rad - tilt_rad)[surface.unmasked]


def _phase_efficiency(phase_rad: Floats, weight: Floats) -> float:
    narrow = phase_rad.astype(np.float32)
    return min(1.0, float((np.hypot(weight @ np.cos(narrow), weight @ np.sin(narrow)) / weight.sum()) ** 2))
