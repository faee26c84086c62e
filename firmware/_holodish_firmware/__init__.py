"""Private: the gateware, its bit-true model and the board's MicroPython program."""
