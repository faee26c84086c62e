"""The registers. Each is a port with the register's name in lower case."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from _holodish_firmware.registers import ID_VALUE, VERSION_VALUE, WRITABLE, Register

_CONSTANTS = {Register.ID: ID_VALUE, Register.VERSION: VERSION_VALUE, Register.SEARCH: 0}


class RegisterFile(wiring.Component):
    """`read_value` follows `address` by one clock, and `search` is a pulse."""

    def __init__(self) -> None:
        ports = {
            "address": In(6),
            "write": In(1),
            "write_value": In(16),
            "read_value": Out(16),
            "search": Out(1),
        }
        for register in Register:
            if register in WRITABLE:
                bits, value = WRITABLE[register]
                ports[register.name.lower()] = Out(bits, init=value)
            elif register not in _CONSTANTS:
                ports[register.name.lower()] = In(16)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.sync += [self.read_value.eq(0), self.search.eq(self.write & (self.address == Register.SEARCH))]
        with m.Switch(self.address):
            for register in Register:
                value = (
                    _CONSTANTS[register] if register in _CONSTANTS else getattr(self, register.name.lower())
                )
                with m.Case(int(register)):
                    m.d.sync += self.read_value.eq(value)
                    if register in WRITABLE:
                        with m.If(self.write):
                            m.d.sync += getattr(self, register.name.lower()).eq(self.write_value)
        return m
