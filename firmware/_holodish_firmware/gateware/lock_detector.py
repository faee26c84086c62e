"""Scores how well the loop holds a carrier, and keeps that carrier's level."""

from amaranth import Array, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from _holodish_firmware import design
from _holodish_firmware.gateware.buses import WINDOW, delayed


class LockDetector(wiring.Component):
    """Compares the coherent I with the noise in Q, so that the verdict does not depend on level or gain."""

    window: In(WINDOW)
    begin: In(1)  # The next window sets the level and clears the score.
    tracking: In(1)  # The next window is judged.
    locked: In(1)
    gear: In(3)
    score: Out(range(design.SCORE_LOCKED + 1))
    level: Out(design.LEVEL_BITS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        window = self.window
        bar = delayed(m, Array(window.spread >> shift for shift in design.LOCK_SHIFTS)[self.gear])
        passed = delayed(m, window.mean_i > bar)
        clear = delayed(m, window.mean_i > window.spread)
        vanished = delayed(m, self.locked & (self.level > window.spread) & (window.mean_i < self.level >> 2))
        raised = self.score + Mux(clear, design.SCORE_CLEAR_PASS, 1)
        with m.If(window.valid & (self.begin | self.tracking)):
            with m.If(self.begin | vanished):
                m.d.sync += self.level.eq(window.magnitude)
                m.d.sync += self.score.eq(Mux(self.begin, 0, design.SCORE_UNLOCKED))
            with m.Else():
                m.d.sync += self.level.eq(self.level + ((window.magnitude - self.level) >> 2))
                with m.If(passed):
                    m.d.sync += self.score.eq(Mux(raised > design.SCORE_LOCKED, design.SCORE_LOCKED, raised))
                with m.Else():
                    m.d.sync += self.score.eq(
                        Mux(self.score < design.SCORE_FAIL, 0, self.score - design.SCORE_FAIL)
                    )
        return m
