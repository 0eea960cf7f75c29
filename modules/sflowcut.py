"""The low-cut baseline."""

from groundroll.cli.separator import separator_program
from groundroll.methods.lowcut import METHOD

main = separator_program(
    METHOD,
    summary="Remove low frequencies with a zero-phase Butterworth or Ormsby filter.",
    description="""
        Without flo= or corners=, the corner is where the ground roll's spectrum falls below the
        reflections', or 0.3 / period if no ground roll stands out. The reflections lose their own
        low frequencies too; vmax= spares those ahead of the cone.
    """,
    example="sflowcut flo=18 < data.rsf > signal.rsf noise=noise.rsf",
)
