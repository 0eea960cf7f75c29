"""Report on the quality of a separation."""

from groundroll.cli.commands.quality.options import QcOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions, InputOptions

main = Program(
    name="sfgrqc",
    summary="Write a page that says whether a separation is good to go, and shows why.",
    synopsis='< data.rsf signal=signal.rsf [flow="sfgroundroll"] [json=qc.json] > report.html',
    description="""
        The page is one file that opens offline. It begins with a verdict, which needs no true
        answer, and shows the shots before and after. A survey also gets stacks by offset range,
        amplitude against offset, and its geometry and trace findings. Several results are
        compared side by side on one gather.

        flow= names the separators as a pipe, which runs in this process. It adds the injection
        test; with no signal=, it also makes the result. Unless input= and signal= are both given,
        a survey's traces are held in a temporary file of twice the input's size, in $TMPDATAPATH
        or the datapath.
    """,
    example="""
        sfgrqc input=line.sgy signal=clean.sgy json=qc.json > qc.html
        sfgrqc < shot.rsf flow="sflowcut; sffkfilter; sfgroundroll" > choose.html
    """,
    options=(QcOptions, GeometryOptions, InputOptions),
    run="groundroll.cli.commands.quality.grqc:run",
)
