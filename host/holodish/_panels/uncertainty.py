"""Error bars for the panels: noise, what the neighbours leak, and what the model does not describe."""

import numpy as np

from holodish._antenna.layout import Layout
from holodish._arrays import Floats
from holodish._panels.basis import RIGID_MODES, TWIST
from holodish._panels.system import PanelSystem, per_panel

_TRIAL_PANELS_PER_RING = 64
_MOST_TRIALS = 6
_MOST_COLOUR = 12.0


def ring_mean(layout: Layout, per_panel_values: Floats) -> Floats:
    """The mean over each panel's ring, for every panel (first axis)."""
    counts = np.bincount(layout.ring)[1:].reshape(-1, *[1] * (per_panel_values.ndim - 1))
    return (np.add.reduceat(per_panel_values, layout.first_index, axis=0) / counts)[layout.ring - 1]


def prior_variance(system: PanelSystem, amounts: Floats, variance: Floats) -> Floats:
    """How large each motion may be, from the dish itself: the spread of all panels, plus this panel's size.

    The second term keeps one badly set panel on a good dish from being pulled toward the rest. Bows come from
    a ring's mould, so their spread is that of the ring.
    """
    seen = np.minimum(system.seen[:, : amounts.shape[1]], 0.3) + 1e-9
    power = (amounts**2 + variance) * seen
    spread = np.tile(power.sum(axis=0) / seen.sum(axis=0), (len(amounts), 1))
    layout = system.basis.layout
    spread[:, RIGID_MODES:] = (ring_mean(layout, power) / ring_mean(layout, seen))[:, RIGID_MODES:]
    # Where the map cannot see tilts, they are taken to be as large as the pistons.
    blind = np.clip(1 - seen.mean(axis=0) / 0.2, 0, 1)[1:RIGID_MODES]
    spread[:, 1:RIGID_MODES] = np.maximum(spread[:, 1:RIGID_MODES], blind * spread[:, :1])
    return spread + amounts**2 * (seen >= 0.1) + 1e-12


def own_covariance(system: PanelSystem, prior: Floats, inflation: Floats | float = 1.0) -> Floats:
    """Each panel's covariance if its neighbours were known: G (N + S P S) G, with G = (H + S)⁻¹."""
    stiffness, modes = system.stiffness(prior), prior.shape[1]
    inverse = system.own_inverse(stiffness)
    noise = system.own_noise[:, :modes, :modes] * np.reshape(inflation, (-1, 1, 1))
    return inverse @ (noise + np.eye(modes) * (stiffness**2 * prior)[:, None]) @ inverse


def neighbour_factor(system: PanelSystem, prior: Floats, inflation: Floats) -> Floats:
    """How much the neighbours' coupling multiplies each variance, by ring, from a few seeded trials.

    Each trial solves a random dish with random noise twice, with and without the coupling. The two share
    their random numbers, so their ratio is precise after few trials.
    """
    layout, modes = system.basis.layout, prior.shape[1]
    stiffness = system.stiffness(prior)
    inverse, own = system.own_inverse(stiffness), system.own[:, :modes, :modes]
    expected = np.einsum("pkk->pk", own_covariance(system, prior, inflation))
    rng = np.random.default_rng(0)
    coupled, alone = np.zeros((2, *prior.shape))
    trials = np.clip(round(_TRIAL_PANELS_PER_RING * layout.ring.max() / layout.count), 1, _MOST_TRIALS)
    for _ in range(trials):
        # Solving for the error itself keeps it precise however much smaller than the motion it is.
        pull = system.gradient(system.noise.random_image(rng), modes) * np.sqrt(inflation)[:, None]
        pull -= stiffness * rng.normal(size=prior.shape) * np.sqrt(prior)
        coupled += system.solve(pull, stiffness, tolerance=0.01) ** 2 / expected
        alone += per_panel(inverse, pull) ** 2 / expected
    del own
    return np.maximum(ring_mean(layout, coupled) / ring_mean(layout, alone), 1)


def misfit_inflation(system: PanelSystem, residual: Floats, modes: int) -> Floats:
    """How much each panel's noise variance must grow to cover what the fit leaves in the image.

    The excess over the noise is pooled by ring, unless a panel's own is clearly larger. Roughness that is
    smooth over a good part of a panel does more harm than white noise of the same rms; the twist that the
    residual holds measures that.
    """
    basis, layout = system.basis, system.basis.layout
    centre = len(system.blur.kernel) // 2
    cells_per_pixel, variance = system.blur.kernel[centre, centre], system.noise.kernel[centre, centre]
    power = basis.at(system.amplitude) ** 2
    weight = basis.share * power / basis.spread(np.maximum(basis.total(basis.share * power), 1e-20))
    cells = (
        cells_per_pixel / np.maximum(basis.total(weight**2 / basis.share), 1e-9) * (basis.total(weight) > 0.5)
    )
    free = np.maximum(cells - system.seen[:, :modes].sum(axis=1), 0.25 * cells) + 1e-9
    measured = basis.total(weight * basis.at(residual) ** 2) * cells / variance
    excess = np.maximum(ring_mean(layout, measured) / ring_mean(layout, free) - 1, 0)
    excess = np.maximum(excess, measured / free / (1 + 4 * np.sqrt(2 / free)) - 1)

    gradient = system.gradient(residual, TWIST + 1)[:, TWIST]
    seen = system.seen[:, TWIST] > 0.2
    colour = 1.0
    if seen.sum() >= 10 and excess[seen].mean() > 0.1:
        twist = gradient[seen] ** 2 / system.own_noise[seen, TWIST, TWIST]
        colour = np.clip(
            (np.mean(twist / (1 + excess[seen])) - np.mean(1 / (1 + excess[seen])))
            / np.mean(excess[seen] / (1 + excess[seen])),
            1,
            _MOST_COLOUR,
        )
    return 1 + excess * colour**1.4
