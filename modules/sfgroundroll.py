"""Remove ground roll, with nothing to set."""

from groundroll.cli.separator import separator_program
from groundroll.methods.groundroll import METHOD

main = separator_program(
    METHOD,
    summary="Remove ground roll automatically, leaving the reflections.",
    description="""
        Needs only a gather with offsets. It removes source-generated noise, spikes and bursts,
        and spares first arrivals. Its scale and NMO velocity are measured, unless they are given.

        A small trained network says where reflections and noise are, and how they dip. A Wiener
        solve across traces then splits the recorded samples. Under loud noise the result is an
        estimate, and confidence= writes how far to believe it. Where no reflections are found,
        recorded noise is left at a natural level.
        strength=0.5 keeps more of the reflections under the noise, and strength=2 removes more.
    """,
    example="""
        sfgrsynth > shot.rsf
        sfgroundroll < shot.rsf noise=noise.rsf > signal.rsf
    """,
)
