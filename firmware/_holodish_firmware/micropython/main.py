"""MicroPython runs this at power-up. The rest of this folder is installed as `holodish_pico`."""

from holodish_pico.pico import run

run()
