"""Remove ground roll and other linear noise in the radial trace domain."""

from groundroll.cli.separator import separator_program
from groundroll.methods.radialfilter import METHOD

main = separator_program(
    METHOD,
    summary="Remove ground roll and other linear noise in the radial trace domain.",
    description="""
Resamples each gather along a fan of trajectories from the source, models the noise there, and
subtracts the model (Henley, 2003). With no parameters it finds the origin, the fan, the curvature
and the band from each gather, and designs a K-F filter that spares reflections. Henley's fixed
filters are chosen with estimator=. Lists run a cascade, with one value a pass.
""",
    example="""
sfradialfilter < shot.rsf noise=noise.rsf > signal.rsf
sfradialfilter < shot.rsf fpass=5 fstop=8 fanmax=2500 niter=4 > signal.rsf
sfradialfilter < shot.rsf transform=fan,dip,dip vdip=335,335,-335 interp=x,v > signal.rsf
""",
)
