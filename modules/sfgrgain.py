"""Gain and clip."""

from groundroll.cli.commands.editing.options import GainOptions
from groundroll.cli.program import Program

main = Program(
    name="sfgrgain",
    summary="Apply a power of time, an AGC, trace balancing and a clip, in that order.",
    synopsis="< data.rsf > gained.rsf [like=reference.rsf]",
    description="""
        With like=, signal and noise get the input's own gain, so that their pictures can be
        compared. These gains stay in the output; a separator's agc= is taken off again.
    """,
    example="sfgrgain agc=0.5 like=data.rsf < noise.rsf > gained.rsf",
    options=(GainOptions,),
    run="groundroll.cli.commands.editing.gain:run",
)
