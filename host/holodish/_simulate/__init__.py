"""Dishes with known faults, measurements of them, and the accuracy to expect."""
