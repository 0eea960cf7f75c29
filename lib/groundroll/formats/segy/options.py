"""What a user may say about a file of traces."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import Options, option

# Four times the longest passive records; one trace then takes at most 128 MiB.
MOST_SAMPLES = 2**24

LONGEST_INTERVAL = 0.1
"""Seconds. Nyquist is then 5 Hz, so a longer one was typed in milliseconds."""

FORMAT_CODES = {
    "ibm32": 1,
    "int32": 2,
    "int16": 3,
    "ieee32": 5,
    "ieee64": 6,
    "int24": 7,
    "int8": 8,
    "int64": 9,
    "uint32": 10,
    "uint16": 11,
    "uint64": 12,
    "uint24": 15,
    "uint8": 16,
}
_SHORT_NAMES = {"ibm": 1, "ieee": 5}
FORMATS_HELP = "ibm, ieee, int32, int16, int8 and the like, or the SEG-Y code"
HISTORY_HELP = "add the version, flow and parameters to the SEG-Y text header"
REMAP_HELP = (
    "header fields at other bytes, as name:byte[:type],... with bytes counted from 1 and type "
    "one of i1 i2 i4 u1 u2 ieee ibm; a new name adds a field"
)


def format_code(text: str, parameter: str = "format") -> int:
    """The SEG-Y code of a sample format given by name or by number."""
    codes = {**_SHORT_NAMES, **FORMAT_CODES, **{str(c): c for c in FORMAT_CODES.values()}}
    try:
        return codes[text.strip().lower()]
    except KeyError:
        names = ", ".join(f"{name} ({code})" for name, code in FORMAT_CODES.items())
        raise ParameterError(
            f"{parameter}={text} is not a sample format; use one of {names}"
        ) from None


@dataclass(frozen=True)
class ReadOptions(Options):
    su: bool | None = option(None, "y for SU, n for SEG-Y; detected")
    endian: str | None = option(None, "byte order; detected", choices=("big", "little"))
    format: str | None = option(None, f"sample format, where the header is wrong: {FORMATS_HELP}")
    ns: int | None = option(
        None, "samples a trace, where the headers are wrong", minimum=1, maximum=MOST_SAMPLES
    )
    dt: float | None = option(
        None, "sample interval, where the headers lack it or disagree", unit="s", above=0
    )
    t0: float | None = option(
        None, "time of the first sample from the shot; the delay time", unit="s"
    )
    remap: str | None = option(None, REMAP_HELP)
    sampleendian: str | None = option(
        None, "byte order of the samples, if not the headers'; detected", choices=("big", "little")
    )
    salvage: bool = option(False, "read the whole traces of a file that is cut short")
    tests: bool | None = option(
        None, "read records that are marked as instrument tests; only if there are no others"
    )

    def check(self) -> None:
        if self.format is not None:
            format_code(self.format)
        if self.dt is not None and self.dt > LONGEST_INTERVAL:
            raise ParameterError(f"dt={self.dt:g} is in seconds; for 4 ms use dt=0.004")


@dataclass(frozen=True)
class ImportOptions(Options):
    tfile: str | None = option(None, "output: trace headers; else a file in the datapath")
    hfile: str | None = option(None, "output: the text header, as plain text")
    xunit: str | None = option(
        None, "unit of offsets and coordinates; from the binary header", choices=("m", "ft")
    )
    verb: bool = option(False, "say how the file was read")
    ffid: str | None = option(None, "take only these field records, as 101-120,135")


@dataclass(frozen=True)
class WriteOptions(Options):
    template: str | None = option(None, "SEG-Y or SU file whose headers are copied")
    tfile: str | None = option(None, "trace headers; else the input's head=; none for the axes")
    offset: str | None = option(None, "RSF file of offsets, for headers built from the axes")
    hfile: str | None = option(None, "plain text for the text header")
    su: bool | None = option(None, "y for SU, n for SEG-Y; the template's, else SEG-Y")
    endian: str | None = option(
        None,
        "byte order; the template's, or for SU the input's; else big",
        choices=("big", "little"),
    )
    format: str | None = option(None, f"sample format: {FORMATS_HELP}; the template's, else ieee")
    t0: float | None = option(None, "delay time to write; the input's o1", unit="s")
    remap: str | None = option(None, REMAP_HELP)
    history: bool = option(False, HISTORY_HELP)

    def check(self) -> None:
        if self.format is not None:
            format_code(self.format)
        unused = [key for key in ("offset", "hfile", "t0") if getattr(self, key) is not None]
        if self.template and unused:
            raise ParameterError(
                f"template= keeps its own headers, so {unused[0]}= cannot apply; drop one of them"
            )
