"""sfgrplot: RSF, SEG-Y or SU files as one picture."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.commands.quality.options import PlotFiles, PlotGeometry
from groundroll.cli.commands.quality.plot_inputs import PlotInputs
from groundroll.display.plot import FORMATS, PlotOptions
from groundroll.display.plot.figure import picture
from groundroll.display.plot.section import Section
from groundroll.errors import DataError, ParameterError
from groundroll.formats.rsf_paths import path_of


def run(call: Call, files: PlotFiles, options: PlotOptions, geometry: PlotGeometry) -> None:
    if not files.file and call.stdout.isatty():
        raise ParameterError("no output; redirect it with > picture.png, or give file=")
    format = files.format or _format_of(Path(files.file) if files.file else path_of(call.stdout))
    if call.dryrun:
        return
    others = (files.signal, files.noise, files.panels, files.mask, files.against, files.like)
    inputs = PlotInputs(call, geometry, files.gather, any((*others, geometry.velocity)))
    by_file = _separation(inputs, files) + [inputs.of_file(path) for path in files.panels]
    if files.panels and not (options.titles or files.signal or files.noise):
        names = ["Input", *(Path(path).stem for path in files.panels)]
        by_file = [_titled(sections, name) for sections, name in zip(by_file, names)]
    sections = [section for gather in zip(*by_file) for section in gather]
    if len(files.gather) > 1 and len(by_file) == 1:
        sections = [replace(s, title=f"Gather {n}") for s, n in zip(sections, files.gather)]
    elif len(files.gather) > 1 and not options.columns:
        options = replace(options, columns=len(by_file))
    sections = _with_masks(sections, inputs, files)
    if geometry.velocity:
        picks = inputs.of_file(geometry.velocity)[0]
        sections = [replace(section, picks=_resampled(picks, section)) for section in sections]
    if files.against:
        sections = _with_abscissas(sections, inputs.of_file(files.against)[0])
    reference = inputs.of_file(files.like)[0] if files.like else None
    content = picture(sections, options, format, reference)
    if files.file:
        call.side_file(files.file).write_bytes(content)
    else:
        call.print_last(content)


def _format_of(path: Path | None) -> str:
    suffix = path.suffix.lower().lstrip(".") if path else ""
    if suffix in ("jpg", "jpeg", "gif", "tif", "tiff", "eps", "ps", "vpl"):
        raise ParameterError(f"cannot write .{suffix}; name a .png, .pdf or .svg file")
    return suffix if suffix in FORMATS else "png"


def _titled(sections: list[Section], title: str) -> list[Section]:
    return [replace(section, title=title) for section in sections]


def _separation(inputs: PlotInputs, files: PlotFiles) -> list[list[Section]]:
    """The input alone, or with its signal and noise."""
    if not (files.signal or files.noise):
        return [inputs.sections]

    def rest(parts: list[Section]) -> list[Section]:
        return [replace(a, samples=a.samples - b.samples) for a, b in zip(inputs.sections, parts)]

    signal = inputs.of_file(files.signal, must_match="signal") if files.signal else None
    noise = inputs.of_file(files.noise, must_match="noise") if files.noise else rest(signal or [])
    parts = inputs.sections, signal or rest(noise), noise
    return [_titled(part, title) for part, title in zip(parts, ("Input", "Signal", "Removed"))]


def _with_masks(sections: list[Section], inputs: PlotInputs, files: PlotFiles) -> list[Section]:
    per_gather = len(sections) // len(files.gather)
    paths = files.mask * per_gather if len(files.mask) == 1 else files.mask
    if len(paths) > per_gather:
        raise ParameterError(f"mask= names {len(paths)} files for {per_gather} panels; give fewer")
    masked = list(sections)
    for column, path in enumerate(paths):
        for row, mask in enumerate(
            [] if path == "none" else inputs.of_file(path, must_match="mask")
        ):
            section = sections[row * per_gather + column]
            if mask.samples.shape != section.samples.shape:
                raise DataError(f"{path} is not shaped like panel {column + 1}; give none for it")
            masked[row * per_gather + column] = replace(section, mask=mask.samples)
    return masked


def _resampled(picks: Section, section: Section) -> np.ndarray:
    ours, theirs = section.axis1 * section.seconds, picks.axis1 * picks.seconds
    return np.array([np.interp(ours, theirs, curve) for curve in picks.samples])


def _with_abscissas(sections: list[Section], against: Section) -> list[Section]:
    for section in sections:
        if against.samples.shape not in (section.samples.shape, (1, section.samples.shape[1])):
            raise DataError("against= must hold a value for each sample of one curve, or of all")
    return [replace(section, abscissas=against.samples) for section in sections]
