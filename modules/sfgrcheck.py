"""Check geometry against first breaks."""

from groundroll.cli.commands.surveys.options import CheckOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions, InputOptions

main = Program(
    name="sfgrcheck",
    summary="Name each shot whose first breaks contradict its geometry, with the likely cause.",
    synopsis="input=line.sgy [table=check.tsv]",
    description="""
        The causes that it knows are a misplaced source or spread, a reversed spread, feet for
        metres, milliseconds for seconds, a wrong scalar, and channel numbers for offsets.

        It takes the inputs of sfgrbatch, and prints a line for each shot that it names. The exit
        status is then 2. sfgrimport and sfgrbatch make the same check, and warn.
    """,
    example="sfgrcheck input=line.sgy table=check.tsv",
    options=(CheckOptions, GeometryOptions, InputOptions),
    run="groundroll.cli.commands.surveys.grcheck:run",
)
