"""Stack a survey."""

from groundroll.cli.program import Program
from groundroll.multishot.options import StackOptions
from groundroll.reading.options import GeometryOptions, InputOptions

main = Program(
    name="sfgrstack",
    summary="Stack a survey by midpoint, with the statics, gains and velocities of a survey pass.",
    synopsis="input=clean.sgy output=stack.sgy [tables=clean.sgy] [minoffset=] [maxoffset=]",
    description="""
        The input is any version of the survey: raw, cleaned, or what was removed. The stack is
        linear, so with the same tables those of the last two add up to that of the first.

        Bins run along a line, or form a grid along the receiver lines of a 3-D survey. Without
        tables, velocity= gives a brute stack.
    """,
    example="""
        sfgrstack input=clean.sgy output=stack.sgy
        sfgrstack input=removed.sgy tables=clean.sgy output=near.rsf maxoffset=400 tpow=1
    """,
    options=(StackOptions, GeometryOptions, InputOptions),
    run="groundroll.cli.commands.surveys.grstack:run",
)
