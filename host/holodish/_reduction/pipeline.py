"""From a beam to maps, optics and screws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from holodish._antenna.description import Antenna
from holodish._antenna.geometry import slope_cosine
from holodish._aperture.imager import Imager
from holodish._aperture.noise import Noise, estimate_noise
from holodish._aperture.selection import at_resolution, check_extent, subset, usable_samples
from holodish._aperture.spikes import find_spikes
from holodish._arrays import Floats
from holodish._beam.samples import Beam
from holodish._dish.paths import Setup
from holodish._errors import InputError
from holodish._optics.smooth_dish import SmoothDish
from holodish._panels.basis import BOWED_MODES, RIGID_MODES
from holodish._panels.fit import PanelFit, PanelFitter
from holodish._reduction import checks, figures, match, screw_list
from holodish._reduction.options import ReduceOptions
from holodish._reduction.readings import read_optics
from holodish._reduction.result import Figures, Panels, Reduction, RingFigures, Screws
from holodish._reduction.surface import Surface, as_maps, find_surface, moved_surface_m, panel_guide_rad

_SPIKE_ROUNDS = 3

Progress = Callable[[str, float], None]


def reduce_beam(
    beam: Beam, antenna: Antenna, options: ReduceOptions | None = None, progress: Progress | None = None
) -> Reduction:
    """Turn a beam into surface maps, the subreflector's offset and a screw list.

    `progress` is called with the name of a stage and the share of the work done. Raises InputError when the
    beam cannot make a map of this antenna. Lesser doubts are in the result's `warnings` and `trusted`.
    """
    options, progress = options or ReduceOptions(), progress or (lambda _stage, _share: None)
    try:
        with threadpool_limits(1, "blas"):  # The products here are thin, and threads slow them down.
            return _reduce(beam, antenna, options, progress)
    except np.linalg.LinAlgError as fault:
        raise InputError(f"no dish like this antenna can be fitted to the beam ({fault})") from fault


def _reduce(beam: Beam, antenna: Antenna, options: ReduceOptions, progress: Progress) -> Reduction:
    progress("imaging", 0.0)
    imager, dropped = _imager(beam, antenna, options)
    match.check_first_image(imager)

    progress("fitting the optics", 0.15)
    dish = SmoothDish(imager, _feed_rad(imager, options), diffraction=options.diffraction == "auto")
    field = dish.settle(fewest_rounds=2 if options.method == "model" and antenna.rings else 4)
    doubts = (
        checks.sampling_doubts(dish) + match.aperture_doubts(dish, field) + checks.leak_doubts(dish, field)
    )
    fit = None
    if antenna.rings:
        fitter = PanelFitter(dish, field, BOWED_MODES if options.panel_model == "bowed" else RIGID_MODES)
        if options.method == "model":
            fitter.refine(lambda number: progress("fitting the panels", 0.8 - 0.5 * 0.7**number))
            field = dish.field()
        fit = fitter.result()

    progress("making the maps", 0.85)
    noise = estimate_noise(imager, dish.residual()[0]) if fit is None else fit.noise
    surface = find_surface(
        dish, field, dish.guide_rad if fit is None else panel_guide_rad(dish, fit.motion), noise
    )
    per_metre = imager.grid.phase_per_normal_rad_m
    doubts += checks.optics_doubts(dish, float(np.nanmedian(surface.sigma_m * per_metre)), fit)
    setting = _setting(dish, surface, fit, options)
    if fit is not None:
        doubts += checks.panel_doubts(imager, fit, setting.panels, options.panel_model)
    if dropped:
        doubts.append(
            checks.Doubt(
                f"{dropped} of {len(beam.u)} samples were dropped: NaN, spikes, or far outside the scan."
            )
        )
    trusted = not any(doubt.grave for doubt in doubts)
    if not trusted:
        unturned = replace(setting.screws, turns=0.0 * np.abs(setting.screws.turns))
        setting = replace(setting, screws=unturned)
    reduction = Reduction(
        antenna=antenna,
        beam=imager.beam,
        options=options,
        maps=as_maps(surface, setting.adjusted_m),
        optics=read_optics(dish, np.nan_to_num(surface.mechanical_m) * per_metre, noise),
        panels=setting.panels,
        screws=setting.screws,
        figures=_figures(dish, surface, setting, noise, options, dropped),
        warnings=tuple(doubt.text for doubt in sorted(doubts, key=lambda doubt: not doubt.grave)),
        trusted=trusted,
    )
    progress("done", 1.0)
    return reduction


def _imager(beam: Beam, antenna: Antenna, options: ReduceOptions) -> tuple[Imager, int]:
    """An imager of the good samples, and how many bad ones there were."""
    setup = Setup(antenna, beam.frequency_hz, beam.distance_m, beam.refocus_m)
    used = usable_samples(beam)
    dropped = len(beam.u) - len(used.u)
    if options.resolution_m is not None:
        used = at_resolution(used, setup, options.resolution_m)
    check_extent(used, setup)
    imager = Imager(setup, used)
    for _ in range(_SPIKE_ROUNDS):  # Large spikes hide small ones.
        spikes = find_spikes(imager)
        if not spikes.any():
            break
        dropped += int(spikes.sum())
        imager = Imager(setup, subset(imager.beam, ~spikes))
    return imager, dropped


def _feed_rad(imager: Imager, options: ReduceOptions) -> Floats:
    if options.feed_phase is None:
        return np.zeros((1, 1))
    return options.feed_phase.on_aperture_rad(imager.grid.antenna, imager.grid.radius_m)


@dataclass(frozen=True, eq=False)
class _Setting:
    panels: Panels
    screws: Screws
    adjusted_m: Floats
    rings: tuple[RingFigures, ...]


def _setting(dish: SmoothDish, surface: Surface, fit: PanelFit | None, options: ReduceOptions) -> _Setting:
    layout = surface.grid.layout
    if fit is None:
        none, no_covariance = np.zeros((0, BOWED_MODES)), np.zeros((0, BOWED_MODES, BOWED_MODES))
        panels = screw_list.panel_table(layout, none, no_covariance, none > 0, np.zeros(0))
        return _Setting(
            panels, screw_list.screw_list(layout, none, no_covariance, 0), surface.mechanical_m, ()
        )
    motion, covariance, kept = screw_list.reported(fit, options.panel_model)
    screws = screw_list.screw_list(layout, motion, covariance, options.turn_step)
    bowed = options.panel_model == "bowed"
    adjusted_m = moved_surface_m(
        dish, fit, screw_list.applied_motion(layout, screws, motion if bowed else None)
    )
    unplaned_m = moved_surface_m(dish, fit, -fit.motion * (np.arange(5) < RIGID_MODES))
    residual_m = unplaned_m if options.panel_model == "rigid" else moved_surface_m(dish, fit, -motion)
    panels = screw_list.panel_table(
        layout, motion, covariance, kept, figures.panel_rms_m(surface, residual_m)
    )
    return _Setting(
        panels,
        screws,
        adjusted_m,
        figures.ring_figures(surface, adjusted_m, unplaned_m, dish.imager.resolution_m),
    )


def _figures(
    dish: SmoothDish, surface: Surface, setting: _Setting, noise: Noise, options: ReduceOptions, dropped: int
) -> Figures:
    imager, grid, rms = dish.imager, surface.grid, figures.rms
    within_m = options.rms_diameter_m
    return Figures(
        resolution_m=imager.resolution_m,
        samples_used=len(imager.values),
        samples_dropped=dropped,
        peak_snr_db=float(10 * np.log10(np.abs(imager.values).max() ** 2 / noise.floor_variance)),
        rms_normal_m=rms(surface.effective_m),
        rms_half_path_m=rms(surface.effective_m * slope_cosine(grid.antenna, grid.radius_m)),
        rms_noise_m=rms(surface.sigma_m),
        rms_after_adjustment_m=rms(setting.adjusted_m + surface.effective_m - surface.mechanical_m),
        rms_mechanical_m=rms(surface.mechanical_m),
        rms_mechanical_after_m=rms(setting.adjusted_m),
        rms_within_diameter_m=None
        if within_m is None
        else rms(surface.effective_m[grid.radius_m <= within_m / 2]),
        rings=setting.rings,
        losses=figures.losses(dish, surface, setting.adjusted_m, options.loss_frequencies_hz),
        directivity_dbi=figures.directivity_dbi(dish, surface),
        illumination_efficiency=figures.illumination_efficiency(dish),
    )
