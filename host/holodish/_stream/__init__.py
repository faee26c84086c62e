"""From the board's serial port to the disk and to subscribers."""
