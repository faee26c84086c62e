"""What the blocks hand to each other. The signal path runs to a fixed timetable, so nothing has a `ready`."""

from amaranth import Module, Signal, Value, signed
from amaranth.lib.wiring import Out, Signature

from _holodish_firmware import design

# One pair of codes. They and `position`, their place in the tick, hold for 27 clocks from `valid`.
SAMPLE = Signature(
    {
        "valid": Out(1),
        "position": Out(range(design.TICK_SAMPLES)),
        "test": Out(signed(design.ADC_BITS)),
        "ref": Out(signed(design.ADC_BITS)),
    }
)

# The four values of a tick, two clocks apart: lanes 0 to 3 are test I and Q, then reference I and Q.
TICK = Signature({"valid": Out(1), "lane": Out(2), "value": Out(signed(design.TICK_BITS))})
REF_I_LANE, REF_Q_LANE, FREQUENCY_LANE = 2, 3, 4

# What the AGC says of a tick. It holds from `valid` until the next tick's.
VERDICT = Signature(
    {
        "valid": Out(1),
        "test_step": Out(3),  # the gains that this tick had
        "ref_step": Out(3),
        "changed": Out(1),  # the next tick has others
        "blank": Out(1),
        "test_clipped": Out(1),
        "ref_clipped": Out(1),
        "period_ends": Out(1),  # every RELEASE_TICKS
    }
)

# Means of the reference over a window, with its gain undone. They hold from 3 clocks before `valid`, and the
# magnitude from `valid`, until the next tick.
WINDOW = Signature(
    {
        "valid": Out(1),
        "mean_i": Out(signed(design.LEVEL_BITS)),
        "spread": Out(design.LEVEL_BITS - 1),  # of |Q|
        "magnitude": Out(design.LEVEL_BITS),  # of the mean I + jQ
    }
)

# A closed record. It holds from `valid` until the next tick, and `sum` follows `lane` by one clock.
TOTALS = Signature(
    {"valid": Out(1), "span": Out(16), "summed": Out(16), "flags": Out(8), "sum": Out(signed(40))}
)

# Block RAM with no logic added for reading an address while it is written, which no block does.
BLOCK_RAM = {"ram_style": "block", "no_rw_check": 1}


def magnitude_of(value: Value) -> Value:
    """The magnitude without an adder: one too small for a negative value."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


def delayed(m: Module, value: Value, clocks: int = 1) -> Value:
    """`value`, this many clocks later. The registers have no reset: they empty themselves during one."""
    for _ in range(clocks):
        later = Signal(value.shape(), reset_less=True)
        m.d.sync += later.eq(value)
        value = later
    return value
