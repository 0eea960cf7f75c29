"""sfgrview: open the survey, and serve its page until interrupted."""

import contextlib

from groundroll.cli.call import Call
from groundroll.display.viewer.options import ViewOptions
from groundroll.display.viewer.session import Session
from groundroll.errors import require_extra
from groundroll.formats.segy.options import ReadOptions
from groundroll.reading.options import GeometryOptions


def run(call: Call, options: ViewOptions, geometry: GeometryOptions, reading: ReadOptions) -> int:
    require_extra("tornado", "view")
    from groundroll.display.viewer.server import Server

    with Server(options.port) as server:
        session = Session(options, geometry, reading, call.claims)
        call.say(session.shots.size)
        if not call.dryrun:
            call.say("open this address in a browser; Ctrl-C stops the viewer")
            with contextlib.suppress(KeyboardInterrupt):
                server.serve(session, lambda: print(server.address, flush=True))
    return 0
