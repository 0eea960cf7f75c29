"""The text and binary headers that open a SEG-Y file."""

import string
import struct
from collections.abc import Iterable

_PLAIN = (string.ascii_letters + string.digits + " .,:-=").encode()
TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600

_FIELDS = {
    "traces_per_gather": (3213, "h"),
    "interval": (3217, "h"),
    "samples": (3221, "H"),
    "format": (3225, "h"),
    "sweep_start": (3233, "h"),
    "sweep_end": (3235, "h"),
    "sweep_length": (3237, "h"),
    "correlated": (3249, "h"),
    "length_unit": (3255, "h"),
    "revision": (3501, "B"),
    "fixed_length": (3503, "h"),
    "extended_texts": (3505, "h"),
    # Revision 2. Older files keep anything at all in these bytes.
    "long_samples": (3269, "i"),
    "exact_interval": (3273, "d"),
    "byte_order_mark": (3297, "i"),
    "extra_headers": (3507, "i"),
    "short_extra_headers": (3507, "h"),
    "traces": (3513, "Q"),
    "first_trace": (3521, "Q"),
    "trailers": (3529, "i"),
}
# The widths of all assigned binary-header fields, by the byte where each run starts.
_RUNS = {3201: [4] * 3 + [2] * 24, 3503: [2, 2]}
_REVISION_2_RUNS = {3261: [4, 4, 4, 8, 8, 4, 4, 4], 3507: [4, 2, 8, 8, 4]}
LENGTH_UNITS = {1: "m", 2: "ft"}
BYTE_ORDER_MARK = 0x01020304


class FileHeader:
    """The first 3600 bytes, whose binary fields are read and set by name."""

    def __init__(self, content: bytes, order: str) -> None:
        self.content = bytearray(content[:FILE_HEADER_BYTES])
        self.order = order

    def __getitem__(self, name: str) -> int:
        byte, kind = _FIELDS[name]
        return struct.unpack_from(self.order + kind, self.content, byte - 1)[0]

    def __setitem__(self, name: str, value: float) -> None:
        byte, kind = _FIELDS[name]
        struct.pack_into(self.order + kind, self.content, byte - 1, value)

    @property
    def is_revision_2(self) -> bool:
        # Some little-endian writers swap the two revision bytes as if they were one number.
        return self["revision"] == 2 or (self.order == "<" and self.content[3500:3502] == b"\0\2")

    def swap_byte_order(self) -> None:
        for byte, widths in {**_RUNS, **(_REVISION_2_RUNS if self.is_revision_2 else {})}.items():
            for width in widths:
                span = slice(byte - 1, byte - 1 + width)
                self.content[span] = self.content[span][::-1]
                byte += width
        self.order = "<" if self.order == ">" else ">"


def text_header(lines: Iterable[str], revision: int) -> bytes:
    """Make forty EBCDIC cards of these lines."""
    cards = [*lines, *[""] * 38][:38]
    cards += ["SEG-Y_REV2.0" if revision == 2 else "SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(f"C{number:2d} {card:76.76}" for number, card in enumerate(cards, 1))
    return text.encode("cp037", "replace")


def text_encoding(block: bytes) -> str:
    """Name the encoding of a text header, of the two that SEG-Y allows. EBCDIC wins a tie."""
    return max(("cp037", "latin-1"), key=lambda name: _plain_characters(block.decode(name)))


def decode_text(block: bytes) -> str:
    return block.decode(text_encoding(block))


def is_text(block: bytes) -> bool:
    return bool(block) and _plain_characters(decode_text(block)) > 0.7 * len(block)


def _plain_characters(text: str) -> int:
    return len(text) - len(text.encode("latin-1").translate(None, _PLAIN))
