"""Builds SEG-Y and SU files byte by byte from the standard, sharing no code with qdevito."""

import math
import struct

import numpy as np

SHORT_FIELDS = {*range(29, 37, 2), 69, 71, *range(89, 181, 2), 203, *range(209, 219, 2), 229, 231}
BINARY_FIELDS = {3217: "H", 3221: "H", 3225: "h", 3255: "h", 3269: "I", 3273: "d", 3501: "B", 3503: "h", 3505: "h"}
BINARY_FIELDS |= {3507: "I", 3513: "Q", 3521: "Q", 3529: "i", 3297: "I"} | dict.fromkeys(range(3229, 3261, 2), "h")
SIGNED, UNSIGNED = {8: 1, 3: 2, 7: 3, 2: 4, 9: 8}, {16: 1, 11: 2, 15: 3, 10: 4, 12: 8}
FORMAT_CODES = [1, 5, 6, *SIGNED, *UNSIGNED]


def encode(values, code, order):
    if code in (5, 6):
        return np.asarray(values, order + ("f4" if code == 5 else "f8")).tobytes()
    if code == 1:
        return b"".join(struct.pack(order + "I", ibm_word(value)) for value in values)
    endian = "big" if order == ">" else "little"
    return b"".join(int(v).to_bytes((SIGNED | UNSIGNED)[code], endian, signed=code in SIGNED) for v in values)


def ibm_word(value):
    if value == 0:
        return 0
    exponent = math.floor(math.log2(abs(value)) / 4) + 1
    return int(value < 0) << 31 | (exponent + 64) << 24 | int(abs(value) / 16.0**exponent * 2**24)


def trace_header(fields, order=">"):
    """A key such as "f181" is one of SU's floats. Bytes from 241 on make revision 2's extension header."""
    extended = any(isinstance(byte, int) and byte > 240 for byte in fields)
    header = bytearray(bytes(472) + b"SEG00001" if extended else 240)
    for byte, value in fields.items():
        if isinstance(byte, str):
            struct.pack_into(order + "f", header, int(byte[1:]) - 1, value)
            continue
        if byte > 240:
            struct.pack_into(order + ("q" if byte == 257 else "d"), header, byte - 1, value)
            continue
        code = "H" if byte in (115, 117) else "h" if byte in SHORT_FIELDS else "i"
        struct.pack_into(order + code, header, byte - 1, int(value))
    return bytes(header)


def file_header(fields, order=">", encoding="cp037"):
    header = bytearray("".join(f"C{n:2} TEST".ljust(80) for n in range(1, 41)).encode(encoding) + bytes(400))
    for byte, value in fields.items():
        struct.pack_into(order + BINARY_FIELDS[byte], header, byte - 1, value)
    return bytes(header)


def build(path, traces, headers=None, *, code=5, order=">", su=False, binary=None, between=b"", extra=b"", after=b""):
    """`between` follows the file header, `extra` each trace header, and `after` the last trace."""
    headers = headers or [{9: 1, 13: n + 1, 81: 10 * (n + 1)} for n in range(len(traces))]
    parts = [] if su else [file_header({3217: 2000, 3221: len(traces[0]), 3225: code} | (binary or {}), order), between]
    for trace, fields in zip(traces, headers, strict=True):
        parts += [trace_header({115: len(trace), 117: 2000} | fields, order), extra, encode(trace, code, order)]
    path.write_bytes(b"".join(parts) + after)
    return path


def small_survey(folds=(4, 2, 3), samples=30, seed=0):
    """Traces and headers in whole metres: shot s is at x = 100 s, z = 10, with receivers 20 m apart at z = 30."""
    headers = [
        {9: shot, 13: n, 29: 1, 73: 100 * shot, 81: 100 * shot + 20 * n, 49: 10, 41: -30}
        for shot, fold in enumerate(folds, 1)
        for n in range(1, fold + 1)
    ]
    return np.random.default_rng(seed).integers(1, 100, (len(headers), samples)).astype(np.float32), headers
