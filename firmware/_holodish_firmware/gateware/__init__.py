"""The FPGA design in Amaranth, one block a file. `board.design_verilog` is the whole of it."""
