"""Microwave holography for dish antennas."""
