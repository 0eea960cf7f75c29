"""Separate reflections from ground roll with a sine-activated coordinate network."""

from groundroll.cli.separator import separator_program
from groundroll.methods.inrsep import METHOD

main = separator_program(
    METHOD,
    summary="Separate reflections from ground roll with a sine-activated coordinate network.",
    description="""
Flattens the reflections by NMO, and fits them with an implicit neural representation whose
derivative along offset is penalised (Li, Liu and Sacchi). Ground roll, erratic traces and random
noise are left behind. It learns from each gather alone, and stops by itself. preset=paper is the
published method, and takes minutes on a CPU where the default takes seconds. Needs PyTorch.
""",
    example="""
sfinrsep < shot.rsf velocity=v.rsf noise=noise.rsf > signal.rsf
sfinrsep < shot.rsf preset=paper loss=loss.txt snapiter=50,200 snapshots=s.rsf > signal.rsf
""",
)
