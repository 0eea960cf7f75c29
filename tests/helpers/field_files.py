"""SEG-2, SEG-D and SPS files packed from the standards, and a line of shots to put in them."""

import struct

import numpy as np


def _strings(pairs, order):
    lines = [f"{key} {value}".encode() + b"\0" for key, value in pairs.items()]
    block = b"".join(struct.pack(order + "H", len(line) + 2) + line for line in lines) + b"\0\0"
    return block + bytes(-len(block) % 4)


def seg2_bytes(traces, code=4, order="<", strings=lambda trace: {}, common=None, dt=0.001):
    """``traces`` are numbers, or for code 3 the bytes that hold them."""
    blocks = []
    for number, trace in enumerate(traces):
        kind = order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}.get(code, "")
        data = trace if code == 3 else np.asarray(trace).astype(kind).tobytes()
        count = len(trace) * 4 // 10 if code == 3 else len(trace)
        text = _strings(
            {"CHANNEL_NUMBER": number + 1, "SAMPLE_INTERVAL": dt} | strings(number), order
        )
        fixed = struct.pack(order + "HHIIB19x", 0x4422, 32 + len(text), len(data), count, code)
        blocks.append(fixed + text + data)
    text = _strings({"UNITS": "METERS"} if common is None else common, order)
    opening = struct.pack(order + "4HB2xB20x", 0x3A55, 1, 4 * len(blocks), len(blocks), 1, 1)
    pointers = 32 + 4 * len(blocks) + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    return opening + pointers.astype(order + "u4").tobytes() + text + b"".join(blocks)


def _block(size, fields):
    """``fields`` maps a byte, from 1, to the bytes that start there."""
    content = bytearray(size)
    for byte, value in fields.items():
        content[byte - 1 : byte - 1 + len(value)] = value
    return bytes(content)


def _bcd(value, size):
    return bytes.fromhex(f"{value:0{2 * size}d}") if value < 100**size else b"\xff" * size


def _binary(value, size):
    return int(value).to_bytes(size, signed=value < 0)


def _position(place):
    return b"".join(
        _block(32, {1: struct.pack(">3d", *values), 32: bytes([kind])})
        for kind, values in ((0x50, (0, 0, 0)), (0x51, (12.5, 48.1, 0)), (0x52, place))
    )


def segd_bytes(
    sets, revision=2, code=8058, ffid=7, power=0.0, station=301.5, places=None, trailer=0
):
    """``sets`` are (channel type, sensor type, a list of each trace's bytes, samples a trace).

    The interval is 2 ms. Receivers are stations 101, 102, ... of line 4. ``places`` are the
    source's and then each receiver's, in revision 3.
    """
    general = []
    if revision:
        where = {13: _binary(trailer, 4), 32: b"\2"} if revision == 3 else {13: _binary(trailer, 2)}
        general.append(_block(32, {1: _binary(ffid, 3), 11: bytes([revision]), **where}))
        general += [_block(32, {32: b"\3"})] if revision == 3 else []
        point = _binary(station // 1, 3) + _binary(station % 1 * 2**16, 2)
        general.append(_block(32, {4: _binary(9, 3), 9: point, 32: b"\x16" * (revision == 3)}))
        general += [_position(places[0])] if places else []
    general = b"".join(general)
    first = {
        1: _bcd(ffid, 2),
        3: _bcd(code, 2),
        11: b"\x24",
        12: bytes([len(general) // 2 + 1, 0x23]),
    }
    first |= {23: b"\x20", 28: b"\1", 29: _bcd(len(sets), 1), 31: b"\1", 32: b"\2"}
    descriptors, traces, receiver = b"", b"", 0
    for number, (kind, sensor, rows, count) in enumerate(sets, 1):
        extensions = (2 + 3 * bool(places and kind == 1)) * bool(revision)
        if revision == 3:
            own = {2: _binary(number, 2), 4: bytes([kind << 4]), 13: _binary(count, 4)}
            own |= {
                17: struct.pack(">f", 2**power),
                21: _binary(len(rows), 3),
                24: _binary(2000, 3),
            }
            descriptors += _block(96, {1: b"\1", 27: bytes([1, extensions]), **own})
        else:
            size = round(abs(power) * 1024)
            own = {7: bytes([size % 256, size // 256 | 0x80 * (power < 0)]), 9: _bcd(len(rows), 2)}
            own |= {2: _bcd(number, 1), 5: _binary(count - 1, 2), 11: bytes([kind << 4])}
            descriptors += _block(32, {1: b"\1", **own})
        for trace, row in enumerate(rows, 1):
            fixed = {1: _bcd(ffid, 2), 3: b"\1", 4: _bcd(number, 1), 5: _bcd(trace, 2)}
            traces += _block(20, {**fixed, 10: bytes([extensions]), 18: _binary(ffid, 3)})
            if revision:
                length = (
                    {25: _binary(count, 4), 32: b"\x40"}
                    if revision == 3
                    else {8: _binary(count, 3)}
                )
                at = {1: _binary(4, 3), 4: _binary(100 + trace, 3), 21: bytes([sensor])}
                traces += _block(32, at | length) + _block(32, {32: b"\x42" * (revision == 3)})
            if places and kind == 1:
                receiver += 1
                traces += _position(places[receiver])
            traces += row
    return _block(32, first) + general + descriptors + bytes(96) + traces + b"T" * 32 * trailer


def ieee_set(samples, kind=1, sensor=0):
    return kind, sensor, [row.astype(">f4").tobytes() for row in samples], samples.shape[1]


def sps_point(kind, line, station, x, y, z=0.0, revision="2.1", index=1, static=0):
    if revision == "0":
        start = f"{kind}{line:<16}{station:8g}{index}G1{static:4d} 0.0   0 0 0.0"
    else:
        start = f"{kind}{line:10.2f}{station:10.2f}  {index}G1{static:4d} 0.0   0 0   0.0"
    return f"{start}{x:9.1f}{y:10.1f}{z:6.1f}  1120000\n"


def sps_relation(ffid, source, channels, receivers, revision="2.1", increment=1, index=1):
    """``source`` is (line, station), and ``receivers`` (line, first, last)."""
    (line, station), (first, last), (rline, start, end) = source, channels, receivers
    if revision == "0":
        return (
            f"X1     {ffid:4d}1V{line:<16}{station:8g}1{first:4d}{last:4d}{increment}"
            f"{rline:<16}{start:8g}{end:8g}{index}\n"
        )
    return (
        f"X     1{ffid:8d}11{line:10.2f}{station:10.2f}1{first:5d}{last:5d}{increment}"
        f"{rline:10.2f}{start:10.2f}{end:10.2f}{index}\n"
    )


def land_shot(source, receivers, nsamples=250, dt=0.004, seed=0):
    """A refraction and ground roll, with each receiver's own delay and coupling, and noise."""
    steps = np.asarray(receivers, complex) - source
    distances, times = np.abs(steps)[:, None], dt * np.arange(nsamples)
    own = np.array(
        [np.random.default_rng(round(abs(x + 9e4) * 10)).normal(size=2) for x in receivers]
    )

    def arrival(at, frequency):
        since = np.maximum(times - at - 0.003 * own[:, :1], 0) * frequency
        return np.sin(2 * np.pi * since) * np.exp(-since)

    waves = arrival(0.03 + distances / 2000, 30) + 4 * arrival(0.04 + distances / 450, 11)
    ambient = 0.003 * np.random.default_rng(seed).normal(size=waves.shape)
    return ((waves + ambient) * np.exp(0.2 * own[:, 1:])).astype(np.float32)
