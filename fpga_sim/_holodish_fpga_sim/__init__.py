"""Private: runs the receiver's Verilog under cocotb."""
