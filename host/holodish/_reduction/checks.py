"""Does this beam belong to this antenna, and can its screw list be believed?"""

from dataclasses import dataclass

import numpy as np

from holodish._aperture.imager import Imager
from holodish._arrays import Floats
from holodish._dish.transform import phasor
from holodish._errors import InputError
from holodish._optics.smooth_dish import SmoothDish
from holodish._panels.fit import PanelFit
from holodish._reduction.result import Panels

_LEAST_FILL = 0.9
_HOPELESS_FILL = 0.55
_DARK = 0.03  # of the brightest zone's voltage
_SECTORS = 16
_NOISY_RAD = 0.5
_HOPELESS_RAD = 1.0
_LARGEST_OFFSET = 0.03  # of the focal length
_NOTABLE_MISFIT = 2.0
_NOTABLE_MISFIT_RAD = 0.02
_TELLING_DEPTH_RAD = 0.3


@dataclass(frozen=True)
class Doubt:
    """A warning. A grave one means that the screw list must not be used."""

    text: str
    grave: bool = False


def check_signal(imager: Imager) -> None:
    """Refuse noise. A beam has a peak, or if it is far out of focus it still lights the dish and no more."""
    voltage = np.abs(imager.values) * np.sqrt(imager.weight)
    if np.sort(voltage)[-3] > 5 * np.median(voltage):
        return
    power = np.abs(imager.image(imager.values) * imager.smear) ** 2
    inside = imager.grid.radius_m < imager.grid.antenna.radius_m
    if power[inside].mean() < power[~inside].mean() * (1.2 + 10 / imager.coverage.cells_across):
        raise InputError(
            "the beam holds only noise: it has no peak, and its image shows no dish. "
            "Check that the receiver was locked and that the scan crossed the source"
        )


def sampling_doubts(imager: Imager) -> list[Doubt]:
    fill = imager.coverage.fill
    if fill >= _LEAST_FILL:
        return []
    text = (
        f"The sampling aliases the dish: gaps wider than a beamwidth (λ/D) leave {1 - fill:.0%} of the scan "
        "unmeasured, so parts of the map fold onto others. Scan with closer lines, or check the frequency."
    )
    return [Doubt(text, grave=fill < _HOPELESS_FILL)]


def aperture_doubts(dish: SmoothDish) -> list[Doubt]:
    """Compare where the illumination ends with the antenna's rim."""
    rim_m, cell_m = dish.imager.grid.antenna.radius_m, dish.imager.resolution_m
    radius_m, voltage = _coherent_profile(dish)
    if not voltage[radius_m < rim_m].any():
        return []
    near_rim = np.interp(rim_m - max(1.5 * cell_m, 0.04 * rim_m), radius_m, voltage)
    dark = voltage < np.where(radius_m > rim_m, max(0.4 * near_rim, _DARK), _DARK)
    # The first dark zone outside the bright ones, so that an alias further out does not count.
    beyond = np.flatnonzero(dark & (radius_m > radius_m[np.argmax(voltage * radius_m * (radius_m < rim_m))]))
    edge_m = radius_m[beyond[0]] - radius_m[0] if len(beyond) else radius_m[-1]
    # A steep taper may fade out well inside the rim, but a sharp edge is the rim of some dish.
    sharp = np.interp(edge_m - 2 * radius_m[1], radius_m, voltage) > 5 * _DARK
    smallest_m = 0.95 * rim_m - cell_m / 2 if sharp else 0.85 * rim_m - cell_m
    aliased = dish.imager.coverage.fill < _LEAST_FILL
    if smallest_m < edge_m and (aliased or edge_m < 1.02 * rim_m + 1.5 * cell_m):
        return []
    text = (
        f"the antenna does not match the aperture: the beam comes from a dish {'about' if len(beyond) else 'over'} "
        f"{2 * edge_m:.3g} m across, but the antenna is {2 * rim_m:g} m. Check the antenna, the frequency and the "
        "units of the directions"
    )
    if not 0.7 * rim_m - cell_m < edge_m < 1.2 * rim_m + cell_m:
        raise InputError(text)
    return [Doubt(f"{text[0].upper()}{text[1:]}.", grave=True)]


def _coherent_profile(dish: SmoothDish) -> tuple[Floats, Floats]:
    """Voltage against radius. It is summed as a phasor over sectors, so noise and sidelobes average away."""
    grid = dish.imager.grid
    width_m = max(dish.imager.resolution_m, grid.antenna.radius_m / 40)
    zone = (grid.radius_m / width_m).astype(int)
    sector = ((np.arctan2(grid.x_m, grid.y_m) / (2 * np.pi) + 0.5) * _SECTORS).astype(int) % _SECTORS
    zones = int(1.3 * grid.axis_m[-1] / width_m)
    within = zone < zones
    part, field = (zone * _SECTORS + sector)[within], dish.first_field[within]
    real, imaginary = (np.bincount(part, values, zones * _SECTORS) for values in (field.real, field.imag))
    voltage = np.hypot(real, imaginary).reshape(zones, -1).sum(axis=1) / np.bincount(zone[within])
    radius_m = (np.arange(zones) + 0.5) * width_m
    return radius_m, voltage / voltage.max()


def optics_doubts(dish: SmoothDish, noise_rad: float) -> list[Doubt]:
    antenna, doubts = dish.imager.grid.antenna, []
    offset_m = float(np.linalg.norm(dish.alignment.terms[3:]))
    if offset_m > _LARGEST_OFFSET * antenna.focal_length_m:
        text = (
            f"The subreflector seems {offset_m * 1e3:.0f} mm out of place, which is hardly credible. Check the "
            "transmitter's distance, the refocus and --conjugate."
        )
        doubts.append(Doubt(text, grave=True))
    if noise_rad > _NOISY_RAD:
        text = (
            f"The map is mostly noise: {np.degrees(noise_rad):.0f}° of phase in each cell. Use a stronger beacon, "
            "a longer integration or a coarser resolution."
        )
        doubts.append(Doubt(text, grave=noise_rad > _HOPELESS_RAD))
    return doubts + _sense_doubts(dish) + _strut_doubts(dish)


def _sense_doubts(dish: SmoothDish) -> list[Doubt]:
    """The dish's depth gives its far sidelobes a phase of known sign, which shows an inverted sideband."""
    imager, light = dish.imager, dish.illumination
    beam, setup = imager.beam, imager.grid.setup
    rim_height_m = setup.height_m(np.array(setup.antenna.radius_m))
    far = (beam.u**2 + beam.v**2) / 2 * setup.wavenumber_rad_m * abs(rim_height_m) > _TELLING_DEPTH_RAD
    if far.sum() < 100:
        return []
    # Only the declared edges: a fitted amplitude would have followed the data whichever sense it has.
    field = light.smooth * imager.grid.lit * phasor(dish.phase_rad)
    senses = np.array([imager.transform.beam(field)[far], imager.transform.beam_if_inverted(field)[far]])
    weighted = senses.conj() * imager.area[far]
    estimator = np.linalg.pinv((weighted @ senses.T).real.astype(float)) @ weighted
    right, inverted = (estimator @ imager.values[far]).real
    left = imager.values[far] - np.array([right, inverted]) @ senses
    scatter = np.linalg.norm((estimator[1] - estimator[0]) * left) / np.sqrt(2)
    import os

    os.environ.get("HS") and print("   sense", right, inverted, scatter)
    if inverted < 0.4 or inverted - 2 * max(right, 0) < 4 * scatter:
        return []
    text = (
        "The far sidelobes have the phase of an inverted sideband, which would turn the map by 180° and reverse "
        "every sign. Change --conjugate, or check the antenna's vertex_to_pivot_m."
    )
    return [Doubt(text, grave=True)]


def _strut_doubts(dish: SmoothDish) -> list[Doubt]:
    grid, light = dish.imager.grid, dish.illumination
    between = (grid.radius_m > grid.antenna.blockage_radius_m + dish.imager.resolution_m) & (
        grid.radius_m < grid.antenna.radius_m - dish.imager.resolution_m
    )
    shadow = between & (grid.strut_clearance_m < 0)
    if not shadow.any():
        return []
    smooth = light.smooth[shadow].sum()
    expected = 1 - dish.blur(light.smooth * grid.lit)[shadow].sum() / smooth
    seen = 1 - light.blurred[shadow].sum() / smooth
    if expected < 0.25 or seen > 0.25 * expected:
        return []
    text = (
        "The map shows no shadows where the antenna has its struts. If the struts' angles are right, the map is "
        "turned or mirrored and the panels' labels are wrong: compare the illumination with the dish."
    )
    return [Doubt(text)]


def panel_doubts(fit: PanelFit, panels: Panels, wanted: str, resolution_m: float) -> list[Doubt]:
    doubts = []
    simpler = panels.model != wanted
    if simpler.any():
        names, counts = np.unique(panels.model[simpler], return_counts=True)
        listed = ", ".join(f"{count} {name}" for name, count in zip(names, counts, strict=True))
        cause = (
            f"The resolution of {resolution_m:.2g} m is too coarse for the panels"
            if simpler.mean() > 0.25
            else "Some panels are small or shadowed"
        )
        doubts.append(
            Doubt(
                f"{cause}: {simpler.sum()} of {len(simpler)} have too little data for the {wanted} model and fall "
                f"back to a simpler one ({listed}). Their error bars include what was not fitted."
            )
        )
    if not fit.settled:
        text = "The panel fit did not settle. Check the antenna's rings, or compare with --method fft."
        doubts.append(Doubt(text, grave=True))
    elif fit.misfit > _NOTABLE_MISFIT and fit.misfit_rad > _NOTABLE_MISFIT_RAD:
        doubts.append(
            Doubt(
                f"The surface holds more than {wanted} panels explain, so the error bars are {fit.misfit:.1f} times "
                "those of noise alone. The panels may be rough or bent, or the antenna's rings may be wrong."
            )
        )
    return doubts
