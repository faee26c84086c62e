import cocotb
import numpy as np
from block import Block

WEIGHTS = np.convolve(np.ones(10), (np.poly1d([1, 1]) ** 10).coeffs / 1024)


async def ticks(block, codes, phase_rad):
    found = []
    for index, ((test, ref), phase) in enumerate(zip(codes, phase_rad, strict=True)):
        block.set(cosine=round(32767 * np.cos(phase)), minus_sine=round(-32767 * np.sin(phase)))
        await block.pulse("sample__valid", sample__test=test, sample__ref=ref, sample__position=index % 10)
        if index % 10 < 9:
            await block.clocks(16)
            continue
        valid, lanes, values = map(
            np.array, await block.trace(16, "tick__valid", "tick__lane", "tick__value")
        )
        assert list(lanes[valid == 1]) == [0, 1, 2, 3]
        found.append(values[valid == 1].astype(float).view(complex))
    return np.array(found)[2:]  # The first two depend on what came before.


@cocotb.test()
async def equals_the_filter_in_floating_point_even_at_the_rails(dut):
    block = await Block.start(dut, "demodulator")
    phase_rad = 2 * np.pi * 0.245 * np.arange(120) + np.pi / 4
    square = np.where(np.sin(phase_rad) > 0, 2**19 - 1, -(2**19))  # the largest output there can be
    codes = np.stack([square, np.random.default_rng(0).integers(-(2**19), 2**19, 120)], axis=1)
    mixed = (codes - np.roll(codes, 2, axis=0)) * np.exp(-1j * phase_rad)[:, None] * 32767 / 32768
    expected = [WEIGHTS @ mixed[first : first + 20] for first in range(10, 110, 10)]
    rounding = 20 * 2**20 / 2**15  # one unit in each of twenty weights, of 7e6 at the output
    assert np.abs(await ticks(block, codes, phase_rad) - expected).max() < rounding


@cocotb.test()
async def dc_and_blanked_ticks_give_exactly_zero(dut):
    block = await Block.start(dut, "demodulator")
    phase_rad = 1.1 * np.arange(40)
    assert not (await ticks(block, [(2**19 - 1, -12345)] * 40, phase_rad)).any()
    block.set(blank=1)
    assert not (await ticks(block, np.outer(1e5 * np.cos(phase_rad), [1, 1]), phase_rad)).any()
