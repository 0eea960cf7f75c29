"""The radial trace transform and its inverse."""

from groundroll.cli.commands.blocks.options import InverseOptions, TransformOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions

main = Program(
    name="sfradialtrace",
    summary="The radial trace (R-T) transform and its inverse.",
    synopsis="< data.rsf > panel.rsf [offset=offsets.rsf | tfile=headers.rsf] [inv=y]",
    description="""
        Resamples each gather, or each receiver line of a 3-D shot, along a fan of trajectories or
        along parallel ones. Time stays on axis 1; axis 2 becomes velocity, or intercept offset.
        With inv=y a panel goes back to evenly spaced offsets over the original range, which
        regularises an irregular gather. Give offset= or dx= there to have other offsets.
    """,
    example="""
        sfradialtrace fanmax=3000 < shot.rsf offset=offsets.rsf > panel.rsf
        sfradialtrace inv=y < panel.rsf > regular.rsf
        sfradialtrace inv=y < panel.rsf offset=offsets.rsf > original.rsf
    """,
    options=(TransformOptions, InverseOptions, GeometryOptions),
    run="groundroll.cli.commands.blocks.radialtrace:run",
)
