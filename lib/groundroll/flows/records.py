"""The public field records: where they come from, whose they are, and their geometry."""

from dataclasses import dataclass

SERVER = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Record:
    name: str
    copy: str
    """The file's name in a ``data=`` folder; its name at the source serves too."""
    path: str
    """On the server: owner, repository, commit and file."""
    sha256: str
    credit: str
    nsamples: int
    dt: float
    t0: float
    spacing: float
    stations: tuple[int, ...]
    """Each seismic trace's offset, in spacings from ``x0``. Later traces are auxiliary."""
    x0: float = 0.0
    assumption: str = ""
    sources: tuple[int, ...] = (0,)
    """The station of each shot."""
    offsets_in_headers: bool = False

    @property
    def original(self) -> str:
        return self.path.rpartition("/")[2]


def _yilmaz(
    number: int,
    sha256: str,
    time: tuple[int, float, float],
    spacing: float,
    spread: tuple[int, int, float],
    known: bool = True,
) -> Record:
    """``spread`` is the traces before the source, those after it, and the near offset."""
    before, after, near = spread
    gap = round(near / spacing) if before and after else 0
    return Record(
        f"yilmaz-{number:02}",
        f"yilmaz-{number:02}.su",
        "PAULGOYES/SeismicUnixBook/71ee359ccd89f30c509f06d1276489d6b48c526b/"
        f"Capitulo_02/Archivos/Oz_Yilmaz/ozdata.{number}",
        sha256,
        f"record {number} of Yilmaz and Cumro (Western Geophysical, SEG)",
        *time,
        spacing,
        (*range(1 - gap - before, 1 - gap), *range(gap, gap + after)),
        0.0 if gap else near if after else -near,
        ""
        if known
        else f"Its geometry is not published: {spacing:g} m spacing and a {near:g} m "
        "near offset are assumed.",
    )


_KAUST = (
    "DeepWave-KAUST/PINNs_signal_separation-pub/227759d98ce277d5985ff9e73ff5a75aec9cf39f/"
    "data/ground_roll/"
)
_BRANDOLIN = "Brandolin, Ravasi and Alkhalifah (2025), doi:10.1111/1365-2478.70004"

_RECORDS = (
    _yilmaz(
        2,
        "82941f064a18901ec4eb657083b561092b5c953b909c9127e1832ce54e6a7066",
        (1075, 0.004, -0.096),
        30.48,
        (90, 30, 121.92),
    ),
    _yilmaz(
        6,
        "f37cc4000ec43148fe4ec34cb34c26ecb05db5173edf40249f5ec3ca734f0ffa",
        (1300, 0.004, 0.004),
        100,
        (48, 0, 150),
    ),
    _yilmaz(
        8,
        "01e4acecc929739c200efa24f7514d02365be6dca714355b3e3fc646ef443e49",
        (1350, 0.004, 0.004),
        50,
        (24, 72, 100),
    ),
    _yilmaz(
        19,
        "1bcc0c18abeb15f76a5055c5dffa5debe84847eb5a24cc20d8fe15a25a0a03fa",
        (1300, 0.004, 0.004),
        10,
        (0, 216, 50),
        known=False,
    ),
    _yilmaz(
        25,
        "2613bd9a033c2988cea5e686b96a8b9212d351f3c797608d7c5122a8153bf03a",
        (2100, 0.002, 0.002),
        50,
        (48, 48, 50),
    ),
    _yilmaz(
        26,
        "4269e866f9b663a5fa943dda7b70a4649668129c50b4626d436b1385cd7c671a",
        (1600, 0.002, 0.002),
        50,
        (24, 24, 100),
        known=False,
    ),
    _yilmaz(
        35,
        "a1aa5f6ca257c2b3bfc17c1444305bc880a0103fc25902980ded118df4fa63b8",
        (2600, 0.002, 0.002),
        50,
        (24, 24, 100),
        known=False,
    ),
    _yilmaz(
        40,
        "2dd41a3aa4467ce22c5927af03a9ec9096f896755c5122a9b750be6b10874fb3",
        (2700, 0.002, 0.002),
        25,
        (48, 48, 25),
        known=False,
    ),
    Record(
        "dune",
        "dune.rsf",
        _KAUST + "sand_dunes.npy",
        "177287a5b2256e2385742248fd0d22e662c839fa8e3958ea7daeb8efc871c8ea",
        f"the sand-dune record of {_BRANDOLIN}",
        *(512, 0.004, 0.0),
        50,
        tuple(range(30)),
        assumption="The source's distance from the line is unknown: distance along the line is "
        "assumed for offset.",
    ),
    Record(
        "kaust",
        "kaust.rsf",
        _KAUST + "GRKAUST.npy",
        "4d6712c4cab49aecea71e6bc8696a51735f7d976e7a9d88c0f508faa12773caa",
        f"the KAUST record of {_BRANDOLIN}",
        *(500, 0.001, 0.0),
        2,
        tuple(range(41)),
        assumption="Its near offset is unknown, and assumed to be zero.",
    ),
    Record(
        "texas-line",
        "texas-line.rsf",
        "Azinkarimzad/imaging_underground/ed6de41f8d321cfd782a42623846596f30e5a86a/"
        "instructors/Book_Seismic_Data.mat",
        "3bd21d4c34daff5a5aebe88d9730ca64a2dacdc0ce7353de3b595d2c833830e4",
        "the Texas line of Mousa and Al-Shuhail (2011)",
        *(1501, 0.002, 0.0),
        67.056,
        tuple(range(33)),
        sources=(0, 2, 4, 6, 8, 12, 13, 14, 17, 18, 20, 21, 22, 24, 25, 30, 31, 32),
    ),
    Record(
        "crooked-line",
        "crooked-line.su",
        "JohnWStockwellJr/SeisUnix/4db4181f654e474507721412bd333708b62f81a1/"
        "src/Ramone_Carbonell/suBarna/demos/suIF/data.su",
        "2153ecb085caf2d060069f35c8d55e7270477e170d380b9d4ed5b42bf7f461a0",
        "a crustal shot that R. Carbonell gave to Seismic Unix",
        *(2501, 0.004, 0.0),
        34,
        tuple(range(-140, 140)),
        x0=17,
        assumption="Its offsets are assumed to be in metres.",
        offsets_in_headers=True,
    ),
)
RECORDS = {record.name: record for record in _RECORDS}
