"""sfgrbatch: a whole survey, from parameters to an exit status."""

from groundroll.batch.driver import run_plan
from groundroll.batch.host import Host
from groundroll.batch.options import BatchOptions
from groundroll.batch.plan import make_plan
from groundroll.cli.call import Call
from groundroll.display.report import draw_survey
from groundroll.formats.segy.options import ReadOptions
from groundroll.quality.report import NOT_ACCEPTED
from groundroll.reading.options import GeometryOptions

SOME_FAILED = 2
"""The exit status when the outputs are whole, but hold gathers that were passed through."""


def run(call: Call, options: BatchOptions, geometry: GeometryOptions, reading: ReadOptions) -> int:
    host = Host(draw_survey, call.say, call.claims, call.datapath, call.program)
    plan = make_plan(options, geometry, reading, host)
    if call.dryrun:
        call.say(f"{len(plan.index)} gathers, {plan.index.ntraces} traces")
        return 0
    done = run_plan(plan)
    if done.failed:
        counts = f"{len(done.failed)} of {len(plan.index)}"
        call.say(f"{counts} gathers failed, and were passed through unchanged")
    if done.verdict:
        for line in str(done.verdict).splitlines():
            call.say(line)
        if not done.verdict.meets(options.require):
            return NOT_ACCEPTED
    return SOME_FAILED if done.failed else 0
