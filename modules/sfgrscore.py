"""Score a result against the true signal."""

from dataclasses import dataclass

from groundroll.cli.program import Program
from groundroll.options import REQUIRED, Options, option


@dataclass(frozen=True)
class ScoreOptions(Options):
    ref: str = option(REQUIRED, "RSF file of the true signal")
    bands: tuple[float, ...] = option((10, 20, 40), "edges between bands", unit="Hz", minimum=0)
    json: bool = option(False, "print JSON instead of a table")


main = Program(
    name="sfgrscore",
    summary="Print the S/N, overall and by band, and the SSIM of a result with a known answer.",
    synopsis="< result.rsf ref=signal.rsf",
    description="""
        S/N is 10 log10(sum(signal^2) / sum((signal - result)^2)) over the whole file, so a result
        of zeros scores 0 dB. A perfect one scores the limit, 150 dB. SSIM uses windows of 7 by 7
        samples and the true gather's range of amplitudes, and is averaged over the gathers.
    """,
    example="""
        sfgrsynth signal=true.rsf | sfgroundroll | sfgrscore ref=true.rsf
    """,
    options=(ScoreOptions,),
    run="groundroll.cli.commands.quality.grscore:run",
)
