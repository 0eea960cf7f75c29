"""Mute."""

from groundroll.cli.commands.editing.options import MuteOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions

main = Program(
    name="sfgrmute",
    summary="Zero the samples before the line t = t0 + |offset| / v0, or after it.",
    synopsis="< data.rsf v0=2000 > muted.rsf [offset=offset.rsf | tfile=headers.rsf]",
    description="""
        Offsets are found as the separators find them. They are full offsets, where Madagascar's
        sfmutter doubles them by default.
    """,
    example="sfgrmute v0=1800 t0=0.05 < data.rsf > muted.rsf",
    options=(MuteOptions, GeometryOptions),
    run="groundroll.cli.commands.editing.mute:run",
)
