"""The pointing delay at which samples taken in different directions, or at different speeds, agree."""

from dataclasses import dataclass, replace

import numpy as np

from holodish._arrays import Floats
from holodish._scan.field import Field
from holodish._scan.noise import Noise, Scene
from holodish._scan.patches import Patch, misfit, signal_power
from holodish._scan.samples import Samples
from holodish._scan.trajectory import Trajectory

_SEARCH_STEP = 0.2  # beamwidths of motion
_SEARCH_REACH = 10  # steps each way
_NARROWING = 3
_SEARCH_PATCHES = 6
_FINAL_PATCHES = 20
_FINAL_STEP = 0.01
_WIDEST_FINAL_STEP = 0.1
_DECISIVE_LOG_LIKELIHOOD = 8.0


@dataclass(frozen=True)
class Trial:
    """What a delay is tried on: samples, and the scene that they make at `delay_s`."""

    samples: Samples
    scene: Scene
    trajectory: Trajectory
    delay_s: float


def search_delay(trial: Trial, noise: Noise, field: Field) -> float:
    """Look two beamwidths of motion each way, then ever closer, until even the slews are in place."""
    best_s, step_s, reach = trial.delay_s, _SEARCH_STEP / field.moving_speed, _SEARCH_REACH
    patches = trial.scene.some_patches(_SEARCH_PATCHES)
    for _ in range(5):
        delays_s = best_s + np.arange(-reach, reach + 1) * step_s
        # Spikes are sought where the samples now lie, so all that a wrong delay could do must pass.
        doubt_s = reach * step_s + abs(best_s - trial.delay_s)
        noises = replace(noise, timing_s=doubt_s / 4), replace(noise, timing_s=step_s / 3)
        total = sum((_misfits(trial, patch, delays_s, noises) for patch in patches), np.zeros(len(delays_s)))
        if total.min() < total[reach] - _DECISIVE_LOG_LIKELIHOOD:
            best_s = float(delays_s[total.argmin()])
        if step_s * field.top_speed < _SEARCH_STEP and reach < _SEARCH_REACH:
            break
        step_s, reach = step_s / _NARROWING, _NARROWING
    return best_s


def refine_delay(trial: Trial, noise: Noise, field: Field) -> tuple[float, float]:
    """The foot of a parabola through the misfit, and its standard error, infinite if there is no foot.

    The error is the larger of two: by the curvature, and by the scatter of the patches' slopes.
    """
    patches = trial.scene.some_patches(_FINAL_PATCHES)
    step_s = _FINAL_STEP / field.moving_speed
    while patches and step_s * field.moving_speed <= _WIDEST_FINAL_STEP:
        delays_s = trial.delay_s + np.array([-step_s, 0, step_s])
        before, middle, after = np.transpose([_misfits(trial, p, delays_s, (noise, noise)) for p in patches])
        slopes, curvatures = (after - before) / 2, after + before - 2 * middle
        curvature = curvatures.sum()
        if curvature > 2:
            shift = -slopes.sum() / curvature
            scatter = np.sum((slopes + curvatures * shift) ** 2) * len(patches) / max(len(patches) - 1, 1)
            sigma = np.sqrt(max(1 / curvature, scatter / curvature**2))
            return trial.delay_s + float(np.clip(shift, -4, 4)) * step_s, float(sigma) * step_s
        step_s *= _NARROWING
    return trial.delay_s, np.inf


def _misfits(trial: Trial, patch: Patch, delays_s: Floats, noises: tuple[Noise, Noise]) -> Floats:
    """One patch's misfit at each delay. The first noise is for finding spikes, the second for the misfit."""
    scene, spectrum = trial.scene, trial.scene.spectrum(patch)
    samples = trial.samples[patch.members]
    places = [samples.places(trial.trajectory, delay_s) for delay_s in delays_s]
    usable = ~scene.scores(patch, noises[0])[1] & np.isfinite([each.centre for each in places]).all(axis=0)
    if usable.sum() < 2:
        return np.zeros(len(delays_s))
    value = scene.means.value[patch.members[usable]]
    variance = scene.variance(noises[1], patch.members[usable])
    power = signal_power(value, scene.least_power(patch))
    return np.array([misfit(spectrum.correlation(each[usable]), power, value, variance) for each in places])
