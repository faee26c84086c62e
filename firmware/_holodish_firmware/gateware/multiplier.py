"""The UP5K's DSP block as a signed multiplier."""

from amaranth import C, ClockSignal, Instance, Module, Signal, Value, signed

_TIED_LOW = (
    *("AHOLD", "BHOLD", "CHOLD", "DHOLD", "IRSTTOP", "IRSTBOT", "ORSTTOP", "ORSTBOT"),
    *("OLOADTOP", "OLOADBOT", "ADDSUBTOP", "ADDSUBBOT", "OHOLDTOP", "OHOLDBOT", "CI"),
)
_PRODUCT_OUTPUT = C(0b11, 2)


def multiply(m: Module, a: Value, b: Value) -> Value:
    """a b, one clock later. Each must fit in 16 signed bits.

    The block is placed by hand, to be sure of its register: nextpnr times no path through one without.
    """
    left, right, product = Signal(signed(16)), Signal(signed(16)), Signal(signed(32))
    m.d.comb += [left.eq(a), right.eq(b)]
    m.submodules += Instance(
        "SB_MAC16",
        p_A_SIGNED=C(1),
        p_B_SIGNED=C(1),
        p_PIPELINE_16x16_MULT_REG2=C(1),
        p_TOPOUTPUT_SELECT=_PRODUCT_OUTPUT,
        p_BOTOUTPUT_SELECT=_PRODUCT_OUTPUT,
        i_CLK=ClockSignal(),
        i_CE=C(1),
        i_A=left,
        i_B=right,
        i_C=C(0, 16),
        i_D=C(0, 16),
        o_O=product,
        **{f"i_{name}": C(0) for name in _TIED_LOW},
    )
    return product
