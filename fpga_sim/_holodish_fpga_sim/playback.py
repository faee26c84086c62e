"""The cocotb test behind --rtl: it plays samples.bin into the Verilog, and saves what SPI gives."""

import json
from pathlib import Path
from typing import Any

import cocotb

from _holodish_firmware.registers import CONTROL_RUN, Register
from _holodish_fpga_sim.pins import Pins

_DRAIN_EVERY_SAMPLES = 1000
_PIPELINE_SAMPLES = 8  # The last record is in the buffer by then.


@cocotb.test()
async def play(dut: Any) -> None:
    job = json.loads(Path("job.json").read_text(encoding="utf-8"))
    pins = Pins(dut)
    await pins.reset()
    await pins.load()
    for address, value in job["registers"].items():
        await pins.write(int(address), value)
    await pins.write(Register.CONTROL, CONTROL_RUN)
    with Path("records.bin").open("wb", buffering=0) as records:
        finished = False
        while not finished:
            end = job["samples"] + _PIPELINE_SAMPLES
            await pins.until_sample(min(pins.sample_count + _DRAIN_EVERY_SAMPLES, end))
            finished = pins.sample_count >= end
            records.write(await pins.drain())
            Path("progress").write_text(str(pins.sample_count), encoding="utf-8")
    assert pins.faults == 0, "the timing of a part at the pins was broken"
    assert await pins.read(Register.DROPPED) == 0
