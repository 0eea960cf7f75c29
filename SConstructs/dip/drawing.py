"""The diagrams, the survey and its earth, and the training stages."""

import numpy as np

from groundroll.flows import sketch
from groundroll.flows.cube import Cube
from groundroll.formats.networks import read_losses
from groundroll.methods.neural import PAPER_CHANNELS
from groundroll.operators.moveout import Moveout, nmo_traveltimes


def thumbnail(figure, cube, title, left, bottom, size=(1.5, 1.7)):
    """The middle line of a shot, placed in inches."""
    width, height = figure.get_size_inches()
    axes = figure.add_axes((left / width, bottom / height, size[0] / width, size[1] / height))
    line = cube.samples[len(cube.samples) // 2] if cube.samples.ndim == 3 else cube.samples
    sketch.show(axes, Cube(line, cube.axes[:2]), title, clip=1)
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="")


def workflow(figure, data, lmo, roll_lmo, roll, rest, nmo, signal_nmo, signal, scattered):
    axes = sketch.canvas(figure)
    rows = [
        (
            2.75,
            "LMO",
            (data, "Y = R + G + S + N"),
            (lmo, "Flat G"),
            (roll_lmo, "Drawn"),
            (roll, "G"),
        ),
        (0.25, "NMO", (rest, "Y − G"), (nmo, "Flat R"), (signal_nmo, "Drawn"), (signal, "R")),
    ]
    for bottom, moveout, *panels in rows:
        for left, (cube, title) in zip((0.3, 2.6, 6.3, 8.6), panels):
            thumbnail(figure, cube, title, left, bottom)
        middle = bottom + 0.6
        network = sketch.box(axes, (5.2, middle), "U-Net", sketch.ORANGE)
        sketch.arrow(axes, sketch.box(axes, (5.2, middle + 0.9), "random Z", sketch.GREY), network)
        sketch.arrow(axes, (1.85, middle), (2.55, middle), moveout)
        sketch.arrow(axes, (4.15, middle), network, "target")
        sketch.arrow(axes, network, (6.25, middle))
        sketch.arrow(axes, (7.85, middle), (8.55, middle), "back")
    axes.plot([9.35, 9.35, 1.05], [2.7, 2.5, 2.5], color="0.2", lw=1)
    sketch.arrow(axes, (1.05, 2.52), (1.05, 2.2))
    axes.text(5.2, 2.54, "subtract", ha="center", size="small")
    thumbnail(figure, scattered, "S + N", 10.9, 0.25)
    sketch.arrow(axes, (10.15, 0.85), (10.85, 0.85), "the rest")


def architecture(figure):
    axes = sketch.canvas(figure)
    above = sketch.box(axes, (1, 5.5), "random Z\n8 channels", sketch.GREY)
    beside = sketch.box(axes, (10, 5.5), "3 × 3 convolution\nto the output", sketch.GREY)
    finer = (PAPER_CHANNELS[0], *PAPER_CHANNELS)
    for level, channels in enumerate(PAPER_CHANNELS):
        y, inset = 4.6 - 0.85 * level, 0.5 * (level + 1)
        down = sketch.box(axes, (1 + inset, y), f"down: {channels}, 1/{2 ** (level + 1)} size")
        skip = sketch.box(axes, (5.5, y), "skip: 4", sketch.ORANGE)
        up = sketch.box(axes, (10 - inset, y), f"up: {finer[level]}", sketch.GREEN)
        for start, end in ((above, down), (down, skip), (skip, up), (up, beside)):
            sketch.arrow(axes, start, end)
        above, beside = down, up
    sketch.arrow(axes, above, beside, bend=0.3)
    legend = (
        "down: 3 × 3 convolution of stride 2, then 3 × 3.   skip: 1 × 1.   up: join, 3 × 3, then a "
        "transposed convolution.\nEach is followed by batch normalisation and a leaky ReLU. "
        "Numbers count the output channels."
    )
    axes.text(5.5, 0.12, legend, ha="center", size="small")


def training(figure, snapshots, table, data, velocity, iterations):
    top, bottom = figure.subfigures(2, 1, height_ratios=(3, 2))
    times = data.coordinates(1)
    traveltimes = nmo_traveltimes(times, data.coordinates(2), velocity.samples)
    moveout = Moveout(traveltimes, data.axes[0].d, len(times))
    titles = [rf"$\theta_{{{count}}}$" for count in iterations]
    panels = [*zip(snapshots.samples, titles), (data.samples, "Target")]
    for axes, (samples, title) in zip(top.subplots(1, len(panels)), panels):
        sketch.show(axes, data.with_samples(moveout.flatten(samples)), title, clip=1)
        axes.label_outer()
    curve = np.array([(row.iteration, row.loss) for row in read_losses(table)])
    axes = bottom.subplots()
    axes.plot(*curve.T, "-o", markevery=[count - 1 for count in iterations])
    axes.set(xlabel="Iteration", ylabel="Misfit", xscale="log")


def geometry(figure, data):
    axes = figure.subplots()
    axes.plot(*np.meshgrid(data.coordinates(2), data.coordinates(3)), "v", color="C0", ms=4)
    axes.plot([], [], "v", color="C0", label="Receivers")
    axes.plot(0, 0, "*", color="C3", ms=16, label="Source")
    axes.set(aspect="equal", xlabel="Inline (m)", ylabel="Crossline (m)")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def earth(figure, velocity, events, shear):
    """Dix's interval velocities between the reflections, and the ground roll's one velocity."""
    times = np.r_[0, events, velocity.coordinates(1)[-1]]
    rms = np.interp(times, velocity.coordinates(1), velocity.samples)
    intervals = np.sqrt(np.diff(rms**2 * times) / np.diff(times))
    depths = np.r_[0, np.cumsum(intervals * np.diff(times) / 2)]
    models = {"(a) P velocity": intervals, "(b) S velocity": np.full(len(intervals), shear)}
    for axes, (title, values) in zip(figure.subplots(1, 2), models.items()):
        axes.pcolormesh([-780, 780], depths, values[:, None], vmin=0, vmax=5000, cmap="turbo")
        for depth, value in zip((depths[1:] + depths[:-1]) / 2, values):
            if len(set(values)) > 1 or depth < depths[1]:
                sketch.box(axes, (0, depth), f"{value:.0f} m/s", "white")
        axes.set(title=title, xlabel="Inline (m)", ylabel="Depth (m)", ylim=(depths[-1], 0))
