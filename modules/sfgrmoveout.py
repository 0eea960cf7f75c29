"""Normal and linear moveout."""

from groundroll.cli.commands.blocks.options import MoveoutOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions

main = Program(
    name="sfgrmoveout",
    summary="Apply NMO or LMO on true offsets, or its inverse or adjoint.",
    synopsis="< data.rsf > flat.rsf velocity=v.rsf | vnmo= tnmo= | vlmo= [inv=y | adj=y]",
    description="""
        Offsets are full source-receiver distances, never halves. Interpolation is by an
        eight-point sinc. To come back, give the same parameters and inv=y. What moves above
        the first sample is lost unless pad= makes room for it, as LMO usually needs.
    """,
    example="sfgrmoveout vnmo=1800,3200 tnmo=0,2.5 < data.rsf > flat.rsf",
    options=(MoveoutOptions, GeometryOptions),
    run="groundroll.cli.commands.blocks.moveout:run",
)
