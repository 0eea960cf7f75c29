"""sfgrimport: field files and their geometry, as one SEG-Y file."""

import warnings
from contextlib import closing
from pathlib import Path

from groundroll.cli.call import Call
from groundroll.cli.commands.surveys.grcheck import tally, verdicts_of
from groundroll.cli.commands.surveys.options import JoinOptions
from groundroll.errors import ParameterError, warn
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.staging import is_device
from groundroll.prepare.check import NO_PLACE, summary
from groundroll.prepare.importing import write_segy
from groundroll.progress import Progress
from groundroll.reading.file_source import FileSource
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.survey import Survey


def run(call: Call, options: JoinOptions, geometry: GeometryOptions, reading: InputOptions) -> None:
    _refuse_unused(options, geometry, reading)
    resolver = open_resolver(options.input, geometry, reading, as_segy=True)
    call.reads(resolver)
    staged = call.trace_file(options.output, resolver)
    survey = Survey(resolver, resolver.index())
    call.say(
        f"{len(survey)} shots, {survey.ntraces} traces of {survey.nsamples} samples, "
        f"{survey.dt:g} s apart"
    )
    if call.dryrun:
        return
    with closing(Progress(call.program, survey.ntraces)) as progress:
        write_segy(survey, staged, call.step if options.history else "", progress.advance)
    findings: list[str] = []
    if options.verify:
        verdicts = verdicts_of(call, _as_written(survey, staged), options.jobs)
        if all(verdict.cause == NO_PLACE for verdict in verdicts):
            warn("the traces have no geometry; give sps= rps= xps=, receivers= shots=, or dx= ds=")
        else:
            summary(verdicts, findings.append)
            for line in findings:
                warn(line)
            call.say(tally(verdicts))
    call.record_run(shots=len(survey), geometry=findings)


def _as_written(survey: Survey, output: Path) -> Survey:
    """The same shots from the output, which is quicker to read than many files or a recording."""
    options = survey.resolver.options
    if options.ffid or options.linekey or is_device(output):  # It may lack their traces or key.
        return survey
    with warnings.catch_warnings(action="ignore"):  # What is odd in the input has been said.
        written = FileSource(output, ReadOptions(su=False))
    return Survey(survey.resolver.continued(written), survey.index)


def _refuse_unused(options: JoinOptions, geometry: GeometryOptions, reading: InputOptions) -> None:
    if Path(options.output).suffix.lower() in (".rsf", ".su"):
        raise ParameterError("output= is SEG-Y; name it .sgy, and convert it with sfsegyin")
    for name in ("offset", "tfile", "velocity", "lines"):
        if getattr(geometry, name) is not None:
            raise ParameterError(f"{name}= is not written to headers; give it to sfgrbatch instead")
    if geometry.dx is not None and not reading.places_traces:
        raise ParameterError(
            "dx= places the receivers but not the shots; add ds= (0 for one shot), or shots="
        )
