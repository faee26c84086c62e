"""The layout of a raw record. The gateware, the MicroPython program and the host derive from this.

An integration is normally one raw record. A gain step closes a record early, so that each raw record has one
gain for each channel; the host calibrates such parts one by one and joins them, from FIRST to LAST.
"""

import struct

FORMAT_VERSION = 1
SYNC = bytes([0xA5, 0xD0 | FORMAT_VERSION])

# Name and struct code, in order, little-endian, without padding.
FIELDS = (
    ("sync", "H"),
    ("sequence", "I"),  # counts raw records from 0, dropped ones too
    ("end_sample", "I"),  # samples converted when the record closed, modulo 2**32
    ("pps_sample", "I"),  # samples converted at the latest rising edge of PPS, modulo 2**32
    ("span", "H"),  # ticks that the record covers
    ("summed", "H"),  # ticks in the I and Q sums: the span, less those blanked while a gain settled
    ("gains", "B"),  # the test channel's step in bits 0-2, the reference's in bits 4-6; gain = 2**step
    ("flags", "B"),
    ("loop_noise", "H"),  # twice the mean magnitude of the loop's error over 512 ticks, for C/N0
    ("test_i", "i"),
    ("test_q", "i"),
    ("ref_i", "i"),
    ("ref_q", "i"),
    ("frequency", "i"),  # the oscillator's offset from 100 kHz, summed over the whole span
    ("crc", "I"),  # CRC-32 (as zlib's) of all the bytes before it
)
NUMPY_FIELDS = [(name, "<" + code) for name, code in FIELDS]
LAYOUT = struct.Struct("<" + "".join(code for _, code in FIELDS))
RECORD_BYTES = LAYOUT.size
OFFSETS = {
    name: struct.calcsize("<" + "".join(code for _, code in FIELDS[:index]))
    for index, (name, _) in enumerate(FIELDS)
}

BUFFER_BYTES = 128 * 1024
BUFFER_RECORDS = BUFFER_BYTES // RECORD_BYTES

REF_STEP_SHIFT = 4

# The five sums have 40 bits. A record that spans more than LONG_SPAN ticks leaves out their lowest byte.
LONG_SPAN = 255
LONG_SHIFT = 8
FREQUENCY_SHIFT = 5  # The frequency word loses this many bits before it is summed.

FLAG_UNLOCKED = 0x01
FLAG_TEST_CLIPPED = 0x02
FLAG_REF_CLIPPED = 0x04
FLAG_SETTLING = 0x08  # some ticks were blanked
FLAG_FIRST = 0x10  # begins an integration
FLAG_LAST = 0x20  # ends an integration
FLAG_PPS_SEEN = 0x40  # pps_sample is valid
FLAG_AFTER_OVERFLOW = 0x80  # the record before this one was dropped
