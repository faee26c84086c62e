"""The whole reduction of a beam, and its result."""
