import random

import cocotb
from block import Block

from _holodish_firmware.record import BUFFER_RECORDS, RECORD_BYTES

ZEROS = bytes(RECORD_BYTES)


async def put(block, data):
    for index, byte in enumerate(data):
        block.set(commit=index == RECORD_BYTES - 1)
        await block.pulse("write", write_data=byte)
        block.set(commit=0)
        await block.clocks()


async def get(block, count):
    """A transaction of `count` bytes. Like the SPI port, it takes the next byte as each one ends."""
    data = bytearray()
    for _ in range(count + 1):
        await block.clocks(4)
        data.append(block["read_data"])
        await block.pulse("take")
    await block.pulse("rewind")
    return bytes(data[:count])


@cocotb.test()
async def a_broken_off_read_loses_nothing_and_an_empty_buffer_gives_zeros(dut):
    block = await Block.start(dut, "buffer")
    first, second = (random.Random(seed).randbytes(RECORD_BYTES) for seed in range(2))
    await put(block, first)
    await put(block, second)
    assert await get(block, RECORD_BYTES - 1) == first[:-1]
    assert await get(block, RECORD_BYTES + 9) == first + second[:9]
    assert await get(block, 3 * RECORD_BYTES) == second + ZEROS + ZEROS
    await put(block, first)
    await block.reset()
    assert (await get(block, RECORD_BYTES), block["waiting"]) == (ZEROS, 0)


@cocotb.test()
async def reading_while_writing_keeps_the_order(dut):
    block = await Block.start(dut, "buffer")
    records = [random.Random(seed).randbytes(RECORD_BYTES) for seed in range(12)]

    async def writer():
        for index, data in enumerate(records):
            await put(block, data)
            await block.clocks(1 + 37 * index)

    cocotb.start_soon(writer())
    data = await get(block, 20 * RECORD_BYTES)
    pieces = [data[at : at + RECORD_BYTES] for at in range(0, len(data), RECORD_BYTES)]
    assert [piece for piece in pieces if piece != ZEROS] == records


@cocotb.test()
async def holds_half_a_second_and_wraps_around(dut):
    block = await Block.start(dut, "buffer")
    oldest, wrapping = (random.Random(seed).randbytes(RECORD_BYTES) for seed in range(2))
    await put(block, oldest)
    await block.strobe("write", (BUFFER_RECORDS - 1) * RECORD_BYTES)
    await block.strobe("commit", BUFFER_RECORDS - 2)
    assert not block["full"]
    await block.pulse("commit")
    assert block["full"] and block["waiting"] >= 2500
    assert await get(block, RECORD_BYTES) == oldest
    assert not block["full"]
    await put(block, wrapping)
    await block.strobe("take", (BUFFER_RECORDS - 1) * RECORD_BYTES + 1)
    await block.pulse("rewind")
    assert await get(block, 2 * RECORD_BYTES) == wrapping + ZEROS
