import cmath
import math

import cocotb
from block import Block


@cocotb.test()
async def turns_at_its_frequency_and_retunes_without_a_jump(dut):
    block = await Block.start(dut, "oscillator")
    cycles, frequency_hz = 0.0, 100e3
    for index in range(600):
        await block.clocks(6)
        found = complex(block["cosine"], block["minus_sine"]) / 32767
        assert abs(found - cmath.exp(-2j * math.pi * cycles)) < math.pi / 4096 + 5e-5
        asked_hz = 117_321.5 if index < 300 else 80_003.1
        retune = index % 100 == 50
        await block.pulse("advance", retune=retune, offset=round((asked_hz - 100e3) / 500e3 * 2**32))
        frequency_hz = asked_hz if retune else frequency_hz
        cycles += frequency_hz / 500e3
