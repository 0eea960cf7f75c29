"""Separate ground roll, reflections and scattered noise with a deep image prior."""

from groundroll.cli.separator import separator_program
from groundroll.methods.dipsep import METHOD

main = separator_program(
    METHOD,
    summary="Separate ground roll, reflections and scattered noise with a deep image prior.",
    description="""
A U-Net on a random input learns flat events first (Liu, Sacchi, Wang and Chen). After LMO at each
of vlmo=, one draws the ground roll; after NMO, another draws the reflections. What is left is
scattered and random noise. It takes the lines of a 3-D shot together, learns from each shot alone,
and stops by itself. preset=paper is the published method, and is much slower. Needs PyTorch.
""",
    example="""
sfdipsep < shot.rsf velocity=v.rsf groundroll=roll.rsf scattered=rest.rsf > signal.rsf
sfdipsep < shot.rsf stage=groundroll vlmo=350,600 noise=roll.rsf > signal.rsf
""",
)
