"""Make synthetic shots."""

from dataclasses import dataclass

from groundroll.cli.program import Program
from groundroll.options import Options, option
from groundroll.synthetic import PRESETS, ShotOptions


@dataclass(frozen=True)
class SynthOptions(Options):
    preset: str = option("split-spread", "the kind of shot", choices=tuple(PRESETS))
    signal: str | None = option(None, "output: the reflections alone")
    noise: str | None = option(None, "output: everything else")
    groundroll: str | None = option(None, "output: the direct and scattered ground roll alone")
    offset: str | None = option(None, "output: signed source-receiver offsets")
    velocity: str | None = option(None, "output: NMO velocity, wrong by up to velerror=")
    tfile: str | None = option(None, "output: trace headers, which the data then name in head=")


main = Program(
    name="sfgrsynth",
    summary="Make shot records whose reflections and noise are known exactly.",
    synopsis="> data.rsf [preset=split-spread] [seed=0] [signal=signal.rsf] [tfile=headers.rsf]",
    description="""
        A preset changes the defaults listed below, and any parameter given changes the preset:

          split-spread   two aliased modes inside the reflections' band, with AVO
          three-events   end-on; one dispersive mode, strong random noise, erratic traces
          receiver-line  a shot beside the line; skids, dips, statics, coupling, dead traces
          scattered      ground roll scattered from points beside the line
          patch-3d       nine receiver lines; noise with the reflections' own spectrum
          land           a dynamite shot with every kind of noise
          vsp            a well with tube waves; axis 2 is depth
          straight-line  32 shots over one earth, with source and receiver statics
          crooked-line   the same along a winding road
          orthogonal     a 3-D survey: six source lines across four receiver lines

        The axes are time, receivers, then lines and shots where there are several. Axis 2 is
        the planned distance along the line. With skids, bends, or a source beside the line, the
        true offsets differ from it: pass them on with offset= or tfile=.
    """,
    example="""
        sfgrsynth signal=true.rsf > shot.rsf
        sfgrsynth preset=land shots=20 seed=3 tfile=headers.rsf | sfsegyout > line.sgy
    """,
    options=(SynthOptions, ShotOptions),
    run="groundroll.cli.commands.blocks.grsynth:run",
    reads_stdin=False,
)
