"""The f-k baseline."""

from groundroll.cli.separator import separator_program
from groundroll.methods.fkfilter import METHOD

main = separator_program(
    METHOD,
    summary="Remove slow events with a tapered fan in frequency and wavenumber.",
    description="""
        The fan passes from vpass= up and rejects from vreject= down, in both directions. Given
        neither, it is found from the data, and works only in the ground roll's cone and band.
        Irregular offsets, dead traces and a gap at the source are allowed for. Aliased ground
        roll gets through any fan. With kxky=y, a 3-D shot's lines are filtered together, by a cone.
    """,
    example="sffkfilter vreject=900 vpass=1800 agc=0.5 < data.rsf > signal.rsf noise=noise.rsf",
)
