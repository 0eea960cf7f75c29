"""sfgrimport: field files and their geometry, as one SEG-Y file."""

from contextlib import closing
from pathlib import Path

from groundroll.cli.call import Call
from groundroll.cli.commands.surveys.grcheck import tally, verdicts_of
from groundroll.cli.commands.surveys.options import JoinOptions
from groundroll.errors import ParameterError, warn
from groundroll.formats.command import command_line
from groundroll.formats.history import record_path, run_record
from groundroll.prepare.check import NO_PLACE, summary
from groundroll.prepare.importing import write_segy
from groundroll.progress import Progress
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.survey import Survey


def run(call: Call, options: JoinOptions, geometry: GeometryOptions, reading: InputOptions) -> None:
    _refuse_unused(options, geometry, reading)
    resolver = open_resolver(
        options.input, geometry, reading, exclude=[options.output], as_segy=True
    )
    call.protect(options.input, call.values.get("par"), *resolver.paths)
    output, record = Path(options.output), record_path(Path(options.output))
    staged = call.side_file(output)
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
        verdicts = verdicts_of(call, survey, options.jobs)
        if all(verdict.cause == NO_PLACE for verdict in verdicts):
            warn("the traces have no geometry; give sps= rps= xps=, receivers= shots=, or dx= ds=")
        else:
            summary(verdicts, findings.append)
            for line in findings:
                warn(line)
            call.say(tally(verdicts))
    call.commit_side_outputs()
    if output.is_file():
        command = command_line(call.program, call.values)
        content = run_record(
            command, resolver.paths, [output], shots=len(survey), geometry=findings
        )
        call.side_file(record).write_bytes(content)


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
