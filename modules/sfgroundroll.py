"""Remove ground roll, with nothing to set."""

from groundroll.cli.separator import separator_program
from groundroll.methods.groundroll import METHOD

main = separator_program(
    METHOD,
    summary="Remove ground roll automatically, leaving the reflections.",
    description="""
        Needs only a gather with offsets. It removes source-generated noise and erratic bursts,
        and spares first breaks. NMO velocity is picked if none is given, and refined.

        Where a model of the reflections explains the clean traces, it rebuilds them under the
        noise (trust=1). Elsewhere it removes as much as it can while reflections lose a few
        percent of their energy at most (trust=0). Raise strength= to 2 or 3 to remove more.
    """,
    example="""
        sfgrsynth > shot.rsf
        sfgroundroll < shot.rsf noise=noise.rsf > signal.rsf
    """,
)
