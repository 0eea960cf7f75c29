"""Clean a whole survey."""

from groundroll.batch.options import BatchOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions, InputOptions

main = Program(
    name="sfgrbatch",
    summary="Remove ground roll from a whole survey, on local processes or a Dask cluster.",
    synopsis="input=line.sgy output=clean.sgy [noise=removed.sgy] [flow=...] [report=qc.html]",
    description="""
        The outputs have the input's format, trace order and header bytes. Gathers are the traces
        that share key=, a header name or a byte position such as 233:i2, wherever they lie.

        Automatic choices are made on control shots, saved as a table, and interpolated between
        them. Edit that table and give it back with pinned=.

        If a run is killed, the same command resumes it. The output gets its name only when whole.
        A gather that fails is passed through unchanged and named, and the exit status is then 2.

        Each run checks its result, and ends with a verdict. With require=, a worse verdict than
        that gives exit status 3.
    """,
    example="""
        sfgrbatch input=line.sgy output=trial.sgy every=50 report=trial.html
        sfgrbatch input=line.sgy output=clean.sgy noise=removed.sgy report=qc.html \\
            flow="sflowcut flo=4 | sfgroundroll" scheduler=tcp://head-node:8786
    """,
    options=(BatchOptions, GeometryOptions, InputOptions),
    run="groundroll.cli.commands.surveys.grbatch:run",
)
