"""Separate ground roll from reflections with prediction-error filters."""

from groundroll.cli.separator import separator_program
from groundroll.methods.pefsep import METHOD

main = separator_program(
    METHOD,
    summary="Separate ground roll from reflections with prediction-error filters.",
    description="""
Estimates smoothly varying t-x prediction-error filters from the data and from a rough model of
the noise, and solves for the signal that they imply (Brown and Clapp). It then estimates both
filters again from the result, a few times. It copes with aliased, dispersive and scattered noise,
keeps the low frequencies that a low-cut loses, and needs no velocity and no parameter. On a 3-D
shot or a cross-spread the filters span neighbouring lines.
""",
    example="""
sfpefsep < shot.rsf noise=noise.rsf > signal.rsf
sfpefsep < shot.rsf model=rough-noise.rsf > signal.rsf
sfpefsep < shots.rsf warm=y savefilters=filters.npz > signal.rsf
""",
)
