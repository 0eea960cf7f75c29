"""Draw gathers, spectra and curves."""

from groundroll.cli.commands.quality.options import PlotFiles, PlotGeometry
from groundroll.cli.program import Program
from groundroll.display.plot import PlotOptions

main = Program(
    name="sfgrplot",
    summary="Draw gathers, before and after, with their f-k and amplitude spectra; or curves.",
    synopsis="< data.rsf > picture.png [signal=signal.rsf] [panels=a.rsf:b.rsf] [kind=image]",
    description="""
        All panels share the first one's gain and clip, so that they can be compared. The format
        follows the output's name: PNG, PDF or SVG. Any two axes can be drawn; with offset=, dx=
        or trace headers, the ticks read true offsets. The receiver lines of a 3-D shot lie side
        by side. The input, and the files that are compared with it, may be SEG-Y or SU.

        Marks (box=, arrow=, point=, cross=) are in the units of the axes. Where offsets are not
        in order, as in a 3-D shot, their x counts traces from 1.
    """,
    example="""
        sfgrplot < shot.rsf signal=signal.rsf > before-after.png
        sfgrplot < shot.rsf panels=a.rsf:b.rsf titles="Raw:f-k:Radial" kind=image,fk > both.pdf
        sfgrplot < loss.rsf kind=curve log=y label1=Epoch label2=Loss file=loss.svg
    """,
    options=(PlotFiles, PlotOptions, PlotGeometry),
    run="groundroll.cli.commands.quality.grplot:run",
)
