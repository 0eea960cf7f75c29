"""Write SEG-Y or SU."""

from groundroll.cli.program import Program
from groundroll.formats.segy.options import WriteOptions

main = Program(
    name="sfsegyout",
    summary="Write an RSF stream as SEG-Y or SU, to a file or a pipe.",
    synopsis="< data.rsf > line.sgy [template=original.sgy | tfile=headers.rsf]",
    description="""
        With template=, the output is that file with new samples: every header byte is kept, and
        so are the bytes of every sample whose value has not changed. Without it, headers come
        from tfile=, from the input's head=, or else from its axes.

        A sample that an integer format cannot hold is an error; format=ieee holds any.
    """,
    example="""
        sfsegyout template=line.sgy < signal.rsf > clean.sgy
        sfsegyout su=y < signal.rsf | suximage
    """,
    options=(WriteOptions,),
    run="groundroll.cli.commands.surveys.segyout:run",
)
