"""See a survey in the browser, and try separators on it."""

from groundroll.cli.program import Program
from groundroll.display.viewer.options import ViewOptions
from groundroll.reading.options import GeometryOptions, InputOptions

main = Program(
    name="sfgrview",
    summary="See a survey in the browser, and try separators on its shots.",
    synopsis="input=line.sgy [signal=clean.sgy] [flow=...] [save=choices.par]",
    description="""
        Open the address that it prints, and stop it with Ctrl-C. The page shows each shot before
        and after, runs any separator with the parameters that you choose, and gives the sfgrbatch
        command that does the same to the whole survey.

        It listens on this machine only, and answers only at that address. To see a remote
        machine's, give port=8765 there and run: ssh -L 8765:127.0.0.1:8765 that-machine
    """,
    example="""
        sfgrview input=line.sgy save=choices.par
        sfgrview input=line.sgy signal=clean.sgy
    """,
    options=(ViewOptions, GeometryOptions, InputOptions),
    run="groundroll.cli.commands.quality.grview:run",
    reads_stdin=False,
    amends=("save",),
)
