import cocotb
from block import Block

from _holodish_firmware import registers


async def transfer(block, data, bits=None):
    """At the highest rate, four clocks a bit. Returns the reply and the writes that the port made."""
    reply, writes = 0, []
    block.set(selected=1)
    for bit in f"{int.from_bytes(data):0{8 * len(data)}b}"[:bits]:
        for sck in (0, 0, 1, 1):
            block.set(mosi=bit, sck=sck)
            await block.clocks()
            if block["write"]:
                writes.append((block["address"], block["write_value"]))
            if block["take"]:
                cocotb.start_soon(_after_a_clock(block, record_data=block["record_data"] + 1))
            if sck == 0:
                sampled = block["miso"]
        reply = reply << 1 | sampled
    block.set(sck=0, selected=0)
    await block.clocks(4)
    return reply.to_bytes(len(data)), writes


async def _after_a_clock(block, **inputs):
    await block.clocks()
    block.set(**inputs)


@cocotb.test()
async def reads_and_writes_registers(dut):
    block = await Block.start(dut, "spi_port", read_value=0xA53C)
    assert await transfer(block, registers.read_command(9) + b"\xff") == (b"\0\0\xa5\x3c\0", [])
    assert block["address"] == 9
    assert await transfer(block, registers.write_command(6, 0x8001) + bytes(9)) == (bytes(13), [(6, 0x8001)])


@cocotb.test()
async def a_short_or_unknown_command_does_nothing(dut):
    block = await Block.start(dut, "spi_port", read_value=0xFFFF)
    assert await transfer(block, registers.write_command(6, 1), bits=31) == (bytes(4), [])
    assert await transfer(block, b"\x06\x00\x12\x34") == (bytes(4), [])
    assert (await transfer(block, registers.write_command(7, 2)))[1] == [(7, 2)]


@cocotb.test()
async def streams_record_bytes_and_rewinds_when_deselected(dut):
    block = await Block.start(dut, "spi_port", record_data=0x7E)
    reply, _ = await transfer(block, bytes([registers.READ_RECORDS]) + bytes(7))
    assert reply == bytes([0, 0, *range(0x7E, 0x84)])
    assert block["rewind"]
