"""Automatic NMO velocity and ground-roll dispersion."""

from groundroll.cli.commands.blocks.options import VelpickOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions

main = Program(
    name="sfvelpick",
    summary="Pick NMO velocity, and the ground roll's phase velocities, cone and band.",
    synopsis="< data.rsf > velocity.rsf [semblance=s.rsf] [modes=m.tsv] [estimates=t.tsv]",
    description="""
        The input is shot or CMP gathers with their ground roll still in them; a 3-D shot is
        taken whole. The output holds one velocity function a gather, on the input's time axis,
        for any program's velocity=. verb=y and estimates= give the ground roll's figures,
        and modes= its dispersion curves, for inversion.
        Separators run this same picker when they are given no velocity.
    """,
    example="sfvelpick verb=y semblance=semblance.rsf < data.rsf > velocity.rsf",
    options=(VelpickOptions, GeometryOptions),
    run="groundroll.cli.commands.blocks.velpick:run",
)
