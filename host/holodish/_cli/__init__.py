"""The command line. Each module parses, calls and prints for one command."""
