"""SEG-Y and SU files packed byte by byte from the standard, without the code under test."""

import math
import struct

import numpy as np

_TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}


def ibm_value(word):
    sign = -1.0 if word >> 31 else 1.0
    return sign * (word & 0xFFFFFF) / 2**24 * 16.0 ** ((word >> 24 & 0x7F) - 64)


def ibm_word(value):
    if value == 0:
        return 0
    exponent = math.ceil(math.frexp(value)[1] / 4)
    fraction = math.floor(abs(value) / 16.0**exponent * 2**24 + 0.5)
    return (value < 0) << 31 | exponent + 64 << 24 | fraction


def packed(size, fields, order):
    """``fields`` maps a byte, from 1, to (struct type, value)."""
    content = bytearray(size)
    for byte, (kind, value) in fields.items():
        struct.pack_into(order + kind, content, byte - 1, value)
    return bytes(content)


def su_bytes(traces, order=">", code=5, fields=lambda trace: {}, dt=4000):
    content = b""
    for number, trace in enumerate(traces):
        header = {1: ("i", number + 1), 115: ("H", len(trace) % 2**16), 117: ("H", dt)}
        if code == 1:
            samples = np.array([ibm_word(float(value)) for value in trace], order + "u4")
        else:
            samples = np.asarray(trace).astype(order + _TYPES[code])
        content += packed(240, header | fields(number), order) + samples.tobytes()
    return content


def segy_bytes(traces, order=">", code=5, fields=lambda trace: {}, dt=4000, binary=(), texts=b""):
    header = {3217: ("h", dt), 3221: ("H", len(traces[0]) % 2**16), 3225: ("h", code)}
    text = "".join(f"C{n:2d} A TEST FILE".ljust(80) for n in range(1, 41)).encode("cp037")
    opening = text + packed(3600, header | dict(binary), order)[3200:]
    return opening + texts + su_bytes(traces, order, code, fields, dt)


def noise(ntraces=6, nsamples=50, seed=0):
    return np.random.default_rng(seed).standard_normal((ntraces, nsamples)).astype(np.float32)
