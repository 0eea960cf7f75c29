"""Cut a window."""

from groundroll.cli.commands.editing.options import WindowOptions
from groundroll.cli.program import Program

main = Program(
    name="sfgrwindow",
    summary="Keep part of each axis, by index or by coordinate.",
    synopsis="< data.rsf > part.rsf",
    description="""
        The parameters are those of Madagascar's sfwindow. min#= and max#= are in the axis's own
        unit, and may lie beyond its ends. j#= does not filter against aliasing. After dropping
        traces, window the file of offsets or trace headers in the same way.
    """,
    example="sfgrwindow max1=2 min2=-600 max2=600 < data.rsf > part.rsf",
    options=(WindowOptions,),
    run="groundroll.cli.commands.editing.window:run",
)
