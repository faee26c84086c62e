import cocotb
from block import Block

from _holodish_firmware.registers import ID_VALUE, VERSION_VALUE, WRITABLE, Register


async def everything(block):
    values = {}
    for address in range(64):
        block.set(address=address)
        await block.clocks()
        values[address] = block["read_value"]
    return {address: value for address, value in values.items() if value}


@cocotb.test()
async def only_settings_take_writes_and_reset_restores_them(dut):
    block = await Block.start(dut, "register_file", waiting=77)
    fixed = {Register.ID: ID_VALUE, Register.VERSION: VERSION_VALUE, Register.WAITING: 77}
    searches = []
    for address in range(64):
        await block.pulse("write", address=address, write_value=0xFFFF)
        searches += [address] * block["search"]
    assert searches == [Register.SEARCH]
    assert await everything(block) == fixed | {
        address: 2**bits - 1 for address, (bits, _) in WRITABLE.items()
    }
    await block.reset(waiting=77)
    assert await everything(block) == fixed | {
        address: value for address, (_, value) in WRITABLE.items() if value
    }
