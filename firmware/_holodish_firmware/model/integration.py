"""The integrator and the framer, as in gateware/integrator.py and framer.py."""

import numpy as np

from _holodish_firmware import design, record
from _holodish_firmware.model.compiler import compiled
from _holodish_firmware.model.state import REF, TEST, State


@compiled
def integrate(state: State, blank: bool, integration_ticks: int) -> None:
    """Add a tick to the open record."""
    if state.ticks_left == 0:
        state.ticks_left = max(integration_ticks, design.MIN_INTEGRATION_TICKS)
        state.flags |= record.FLAG_FIRST
    state.ticks_left -= 1
    state.span += 1
    state.sums[4] += state.next_offset >> record.FREQUENCY_SHIFT
    if state.ticks_left == 0:
        state.flags |= record.FLAG_LAST
    if not state.locked:
        state.flags |= record.FLAG_UNLOCKED
    if blank:
        state.flags |= record.FLAG_SETTLING
        return
    state.summed += 1
    for lane in range(4):
        state.sums[lane] += state.ticks[lane]
    if state.tainted[TEST] or state.was_tainted[TEST]:
        state.flags |= record.FLAG_TEST_CLIPPED
    if state.tainted[REF] or state.was_tainted[REF]:
        state.flags |= record.FLAG_REF_CLIPPED


@compiled
def close_record(state: State, gains: int, records: np.ndarray) -> None:
    """Write the open record, without its sync and CRC, or drop it if `records` is full."""
    if state.written < len(records):
        _fill(records[state.written], state, gains)
        state.written += 1
        state.after_overflow = 0
    else:
        state.dropped = (state.dropped + 1) & 0xFFFF
        state.after_overflow = 1
    state.sequence = (state.sequence + 1) & 0xFFFFFFFF
    for lane in range(len(state.sums)):
        state.sums[lane] = 0
    state.span = state.summed = state.flags = 0


@compiled
def _fill(raw: State, state: State, gains: int) -> None:
    raw["sequence"] = state.sequence
    raw["end_sample"] = state.sample & 0xFFFFFFFF
    raw["pps_sample"] = state.pps_sample & 0xFFFFFFFF
    raw["span"] = state.span
    raw["summed"] = state.summed
    raw["gains"] = gains
    raw["flags"] = (
        state.flags
        | state.pps_seen * record.FLAG_PPS_SEEN
        | state.after_overflow * record.FLAG_AFTER_OVERFLOW
    )
    raw["loop_noise"] = state.loop_noise
    shift = record.LONG_SHIFT if state.span > record.LONG_SPAN else 0
    raw["test_i"] = state.sums[0] >> shift
    raw["test_q"] = state.sums[1] >> shift
    raw["ref_i"] = state.sums[2] >> shift
    raw["ref_q"] = state.sums[3] >> shift
    raw["frequency"] = state.sums[4] >> shift
