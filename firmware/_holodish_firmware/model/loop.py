"""The phase detector and the lag-lead filter, as in gateware/phase_detector.py and loop_filter.py."""

from _holodish_firmware import design
from _holodish_firmware.model.acquisition import TRACK
from _holodish_firmware.model.compiler import compiled
from _holodish_firmware.model.gain_control import magnitude_of
from _holodish_firmware.model.state import State


@compiled
def phase_error(q: int, level: int) -> int:
    """Q over the carrier's level: the sine of the phase error plus noise, linear at any signal-to-noise."""
    size = min((magnitude_of(q) << design.ERROR_FRACTION_BITS) // (level | 1), (1 << design.ERROR_BITS) - 1)
    return -size if q < 0 else size


@compiled
def filter_error(state: State, error: int, proportional: int, integral: int) -> int:
    """Set the oscillator's next offset f, and return d.

    d = e - y/K,  y += Ki d,  f = y + Kp d,  which is f/e = K (1 + sτ₂) / (1 + sτ₁).
    """
    if state.stage != TRACK:
        state.lag = state.candidate << (design.SEARCH_SHIFT + design.LAG_FRACTION_BITS)
        state.next_offset = state.lag >> design.LAG_FRACTION_BITS
        return 0
    drive = error - (state.lag >> (design.LEAK_SHIFT + design.LAG_FRACTION_BITS))
    lag = state.lag + (drive * integral >> (design.INTEGRAL_SHIFT + 2 * state.gear))
    if -design.LAG_LIMIT <= lag < design.LAG_LIMIT:
        state.lag = lag
    lead = drive * proportional >> (design.PROPORTIONAL_SHIFT + state.gear)
    state.next_offset = (state.lag >> design.LAG_FRACTION_BITS) + lead
    return drive


@compiled
def meter_noise(state: State, drive: int, period_ends: bool) -> None:
    state.noise_sum += magnitude_of(drive)
    if period_ends:
        state.loop_noise = state.noise_sum >> design.NOISE_SHIFT
        state.noise_sum = 0
