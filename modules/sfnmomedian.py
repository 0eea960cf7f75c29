"""The NMO and median baseline."""

from groundroll.cli.separator import separator_program
from groundroll.methods.nmomedian import METHOD

main = separator_program(
    METHOD,
    summary="Keep the running median, or a mix, across traces after NMO.",
    description="""
        It removes whatever NMO does not flatten: ground roll and random noise, but also dips,
        statics and diffractions. Dead traces and mutes do not count in the average. Without
        velocity= or vnmo=, the velocity is picked.
    """,
    example="sfnmomedian traces=31 velocity=velocity.rsf < data.rsf > signal.rsf",
)
