"""The Radon baseline."""

from groundroll.cli.separator import separator_program
from groundroll.methods.radonsep import METHOD

main = separator_program(
    METHOD,
    summary="Remove ground roll with a high-resolution Radon transform.",
    description="""
        kind=linear fits fast and slow lines together and removes the slow ones. kind=parabolic
        does the same after NMO, with parabolas for the reflections. kind=hyperbolic models the
        reflections alone, and removes all else in the cone and band. Give velocities, never
        slownesses.
    """,
    example="sfradonsep kind=linear < data.rsf > signal.rsf noise=noise.rsf",
)
