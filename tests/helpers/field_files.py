"""SEG-2, SEG-D and SPS files packed from the standards, and a line of shots to put in them."""

import struct
from pathlib import Path

import numpy as np

from groundroll.formats.readers import open_reader
from groundroll.formats.segy.options import ReadOptions


def read(content, **options):
    """A file's, or these bytes', samples and trace headers, and the closed reader."""
    path = content if isinstance(content, Path) else Path("field")
    if path is not content:
        path.write_bytes(content)
    with open_reader(path, ReadOptions(**options)) as reader:
        reader.warn_of_format()
        records = reader.records(range(reader.ntraces))
        return reader.samples(records), reader.table(records), reader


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


def position(first, second=None, kind=2, systems=(1, 2), flags=((1, 1), (1, 1))):
    """Revision 3's three blocks. ``flags`` are each tuple's validity and quality."""
    blocks = _block(32, {31: bytes([kind]), 32: b"\x50"})
    for number, values in enumerate((first, second)):
        xyz = struct.pack(">3d", *[*(values or ()), *[np.inf] * 3][:3])
        marks = bytes(flags[number] if values else (0, 0))
        blocks += typed_block(0x51 + number, xyz + _binary(systems[number], 2) + marks)
    return blocks


def source_block(station, index=1, kind=0x16, depth=0, identity=0, group=0):
    """Of line 9. ``depth`` is in centimetres."""
    point = int(station * 2**16).to_bytes(5, signed=True)
    own = {14: bytes([index]), 15: _binary(depth, 2), 19: bytes([identity, group])}
    return _block(32, {4: _binary(9, 3), 9: point, **own, 32: bytes([kind])})


def typed_block(kind, content=b""):
    return content.ljust(31, b"\0") + bytes([kind])


def crs_blocks(text):
    content = text.encode()
    return b"".join(content[n : n + 31].ljust(31) + b"\x55" for n in range(0, len(content), 31))


def trailer_part(content):
    content = content.ljust(-(-len(content) // 32) * 32)
    return _block(32, {1: b"\x10\2", 5: _binary(len(content) // 32, 4), 32: b"\x70"}) + content


def tape_label(structure="RECORD", block=1, revision="2.1"):
    return f"   1SD{revision}{structure}B2  {block:10d}{'':10}05-MAR-2024".ljust(128).encode()


def segd_bytes(
    sets,
    revision=2,
    code=8058,
    ffid=7,
    power=0.0,
    station=301.5,
    places=None,
    trailer=0,
    *,
    index=0,
    record_type=8,
    maker=0,
    general=None,
    extended=bytes(32),
    blocks=lambda channel: b"",
    receiver_index=lambda channel: 0,
    announced=None,
    time_zero=0,
    joined=b"".join,
):
    """``sets`` are (channel type, sensor type, a list of each trace's bytes, samples a trace).

    The interval is 2 ms. Receivers are stations 101, 102, ... of line 4. ``places`` are the
    source's and then each receiver's, in revision 3. ``general`` replaces the source's blocks, and
    ``blocks`` gives each trace, from 0, its extensions after the first. ``trailer`` is bytes, or
    a count of blocks. ``joined`` makes the record of its headers, each trace and its trailer.
    """
    trailer = trailer if isinstance(trailer, bytes) else b"T" * 32 * trailer
    if general is None:
        general = source_block(station, index, 0x16 * (revision == 3))
        general += position((48.1, 12.5), places[0]) if places else b""
    more = b""
    if revision:
        count = len(trailer) // 32 if announced is None else announced
        own = {13: _binary(count, 4 if revision == 3 else 2)}
        own |= {23: _binary(2 + len(general) // 32, 2), 32: b"\2"} if revision == 3 else {}
        more = _block(32, {1: _binary(ffid, 3), 11: bytes([revision]), **own})
        more += typed_block(3, _binary(time_zero, 8)) * (revision == 3) + general
    first = {1: _bcd(ffid, 2), 3: _bcd(code, 2), 11: b"\x24", 17: _bcd(maker, 1), 23: b"\x20"}
    first |= {12: bytes([16 * min(len(more) // 32, 15) + 1, 0x23]), 26: bytes([16 * record_type])}
    first |= {28: b"\1", 29: _bcd(len(sets), 1), 31: _bcd(len(extended) // 32, 1), 32: b"\2"}
    descriptors, traces, receiver = b"", [], 0
    for number, (kind, sensor, rows, count) in enumerate(sets, 1):
        if revision == 3:
            own = {2: _binary(number, 2), 4: bytes([kind << 4]), 13: _binary(count, 4)}
            own |= {
                17: struct.pack(">f", 2**power),
                21: _binary(len(rows), 3),
                24: _binary(2000, 3),
            }
            descriptors += _block(96, {1: b"\1", **own})
        else:
            size = round(abs(power) * 1024)
            own = {7: bytes([size % 256, size // 256 | 0x80 * (power < 0)]), 9: _bcd(len(rows), 2)}
            own |= {2: _bcd(number, 1), 5: _binary(count - 1, 2), 11: bytes([kind << 4])}
            descriptors += _block(32, {1: b"\1", **own})
        for trace, row in enumerate(rows, 1):
            extensions = b""
            if revision:
                length = (
                    {25: _binary(count, 4), 32: b"\x40"}
                    if revision == 3
                    else {8: _binary(count, 3)}
                )
                at = {1: _binary(4, 3), 4: _binary(100 + trace, 3), 21: bytes([sensor])}
                extensions = _block(32, at | length | {7: bytes([receiver_index(len(traces))])})
                extensions += blocks(len(traces)) or typed_block(0x42 * (revision == 3))
            if places and kind == 1:
                receiver += 1
                extensions += position((48.1, 12.5), places[receiver])
            fixed = {1: _bcd(ffid, 2), 3: b"\1", 4: _bcd(number, 1), 5: _bcd(trace, 2)}
            fixed |= {10: bytes([len(extensions) // 32]), 18: _binary(ffid, 3)}
            traces.append(_block(20, fixed) + extensions + row)
    headers = _block(32, first) + more + descriptors + extended + bytes(64)
    return joined([headers, *traces, trailer])


def ieee_set(samples, kind=1, sensor=0):
    return kind, sensor, [row.astype(">f4").tobytes() for row in samples], samples.shape[1]


def sps_point(kind, line, station, x, y, z=0.0, revision="2.1", index=1, static=0):
    if revision == "0":
        start = f"{kind}{line:<16}{station:8g}{index}G1{static:4d} 0.0   0 0 0.0"
    else:
        start = f"{kind}{line:10.2f}{station:10.2f}  {index}G1{static:4d} 0.0   0 0   0.0"
    return f"{start}{x:9.1f}{y:10.1f}{z:6.1f}  1120000\n"


def sps_header(number, description, value):
    return f"H{number:<3}{description:<28}{value}\n"


def sps_relation(ffid, source, channels, receivers, revision="2.1", increment=1, index=1, tape=1):
    """``source`` is (line, station), and ``receivers`` (line, first, last)."""
    (line, station), (first, last), (rline, start, end) = source, channels, receivers
    if revision == "0":
        return (
            f"X{tape:<6}{ffid:4d}1V{line:<16}{station:8g}1{first:4d}{last:4d}{increment}"
            f"{rline:<16}{start:8g}{end:8g}{index}\n"
        )
    return (
        f"X{tape:6}{ffid:8d}11{line:10.2f}{station:10.2f}1{first:5d}{last:5d}{increment}"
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
