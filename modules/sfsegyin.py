"""Read SEG-Y or SU."""

from groundroll.cli.program import Program
from groundroll.formats.segy.options import ImportOptions, ReadOptions

main = Program(
    name="sfsegyin",
    summary="Read SEG-Y or SU from a file or a pipe, as an RSF list of traces.",
    synopsis="< line.sgy > data.rsf [tfile=headers.rsf]",
    description="""
        The kind of file, its byte order and its sample format are detected. The delay time, with
        its scalar, becomes o1. A file that is cut short, or whose traces differ in length, is
        refused with the number of the trace.

        Trace headers go to tfile= as unscaled integers in Madagascar's layout, or else to a file
        in the datapath. The output names that file in head=, so a separator further down the
        pipe finds the shots, offsets and coordinates by itself.
    """,
    example="""
        sfsegyin < line.sgy | sfradialfilter | sfsegyout template=line.sgy > clean.sgy
        sfsegyin remap=fldr:17,offset:181:ibm tfile=headers.rsf < export.sgy > data.rsf
    """,
    options=(ReadOptions, ImportOptions),
    run="groundroll.cli.commands.surveys.segyin:run",
)
