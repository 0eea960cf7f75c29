"""Find and mend bad traces."""

from groundroll.cli.commands.surveys.options import EditOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions, InputOptions

main = Program(
    name="sfgredit",
    summary="List spikes and dead, hot, reversed and humming traces, and mend them on request.",
    synopsis="< data.rsf > out.rsf | input=line.sgy [output=] [list=bad.tsv] [mend=y | edits=]",
    description="""
        Without mend=y or edits=, no sample changes. The list has a row for each fault, with the
        action that mends it. Delete rows, change actions or add your own, and give it back with
        edits=. Actions are kill, flip, divide, bridge, mute, notch, subtract, zero and keep.
    """,
    example="""
        sfgredit input=line.sgy list=bad.tsv
        sfgredit input=line.sgy edits=bad.tsv output=edited.sgy
        sfsegyin < line.sgy | sfgredit mend=y list=bad.tsv | sfgroundroll > signal.rsf
    """,
    options=(EditOptions, GeometryOptions, InputOptions),
    run="groundroll.cli.commands.surveys.gredit:run",
)
