"""The motion of every panel of a faulty dish."""

import numpy as np

from holodish._antenna.geometry import is_lit, without_best_fit
from holodish._antenna.layout import MOTIONS, Layout
from holodish._arrays import Floats
from holodish._dish.model import Dish
from holodish._simulate.chance import Seed, generator
from holodish._simulate.faults import Faults
from holodish._simulate.surface import RIGID_MOTIONS, PanelNodes, best_fit_weight

_PISTON, _RADIAL_BOW = MOTIONS.index("piston_m"), MOTIONS.index("radial_bow_m")


def panel_motion(perfect: Dish, faults: Faults, seed: Seed) -> Floats:
    layout = Layout(perfect.antenna)
    nodes = PanelNodes(layout)
    motion = np.zeros((layout.count, len(MOTIONS)))
    if faults.panel_rms_m:
        rigid = _without_paraboloid(perfect, nodes, _random_rigid(layout, seed))
        motion += rigid * faults.panel_rms_m / nodes.rms_m(rigid)
    if faults.bow_rms_m:
        bows = _random_bows(layout, nodes, seed)
        motion += bows * faults.bow_rms_m / nodes.rms_m(bows)
    for fault in faults.named:
        chosen = layout.ring == fault.ring if fault.panel is None else layout.index(fault.ring, fault.panel)
        motion[chosen, _PISTON] += fault.piston_m
        motion[chosen, _RADIAL_BOW] += fault.bow_m
    return motion


def _random_rigid(layout: Layout, seed: Seed) -> Floats:
    """Piston and the two tilts, each with the same rms over its panel."""
    motion = np.zeros((layout.count, len(MOTIONS)))
    sizes = np.stack([np.ones(layout.count), np.sqrt(12) / layout.length_m, np.sqrt(12) / layout.width_m], 1)
    motion[:, :RIGID_MOTIONS] = generator(seed, "panels").normal(size=sizes.shape) * sizes
    return motion


def _random_bows(layout: Layout, nodes: PanelNodes, seed: Seed) -> Floats:
    motion = np.zeros((layout.count, len(MOTIONS)))
    motion[:, RIGID_MOTIONS:] = generator(seed, "bows").normal(size=motion[:, RIGID_MOTIONS:].shape)
    return motion - nodes.nearest_motion(nodes.error_m(motion), RIGID_MOTIONS)


def _without_paraboloid(perfect: Dish, nodes: PanelNodes, motion: Floats) -> Floats:
    """No measurement can tell that part from pointing and subreflector offsets: it would falsify them."""
    x_m, y_m = nodes.x_m, nodes.y_m
    weight = best_fit_weight(perfect, x_m, y_m) * nodes.area_m2 * is_lit(perfect.antenna, x_m, y_m)
    rest_m = without_best_fit(perfect.antenna, x_m, y_m, nodes.error_m(motion), weight)
    return nodes.nearest_motion(rest_m, RIGID_MOTIONS)
