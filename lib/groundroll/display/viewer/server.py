"""The viewer's web server. It listens on loopback, and answers only under its secret address."""

import asyncio
import hmac
import json
import re
import secrets
import struct
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, Self

import numpy as np
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, RequestHandler

from groundroll.display.browser import assets
from groundroll.display.viewer.runs import Key, Runner
from groundroll.display.viewer.session import Reply, Session
from groundroll.display.viewer.shots import Shots
from groundroll.errors import GroundrollError, ParameterError, describe

_Stages = list[dict[str, Any]]

_LOOPBACK = "127.0.0.1"
# Any port, since an SSH tunnel may begin on another. Other names are how DNS rebinding looks.
_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
_LARGEST_REQUEST = 2**20
_STEP, _LONGEST_WAIT = 0.01, 0.2  # Seconds.
_PAGE = "groundroll.display.viewer.page"
_SCRIPTS = (
    "client.js",
    "survey_map.js",
    "forms.js",
    "outlines.js",
    "drawing.js",
    "draft.js",
    "comparison.js",
    "saving.js",
    "controls.js",
    "viewer.js",
)
_HEADERS = {
    # BokehJS styles its plots from script.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Server:
    """Takes its port at once, so that a busy one is known before a survey is indexed."""

    def __init__(self, port: int = 0) -> None:
        self._files = {
            "": ("text/html", assets.text_of(_PAGE, "index.html")),
            "viewer.css": ("text/css", assets.style(_PAGE, "viewer.css")),
            "library.js": ("text/javascript", assets.library()),
            "viewer.js": ("text/javascript", assets.script(_PAGE, *_SCRIPTS)),
        }
        try:
            self._sockets = bind_sockets(port, _LOOPBACK)
        except OSError as error:
            raise ParameterError(
                f"cannot listen on port={port} ({error.strerror}); choose another, or leave it out"
            ) from None
        # In the path, and not in a cookie, which browsers would send to every port of the host.
        self._token = secrets.token_hex(16)
        self.address = f"http://{_LOOPBACK}:{self._sockets[0].getsockname()[1]}/{self._token}/"
        self._is_stopped = False

    def serve(self, session: Session, announce: Callable[[], None]) -> None:
        """Until ``stop`` is called, or an interrupt."""
        with closing(Runner()) as self.runner:
            asyncio.run(self._serve(session, announce))

    def stop(self) -> None:
        self._is_stopped = True

    async def _serve(self, session: Session, announce: Callable[[], None]) -> None:
        shared = {"token": self._token, "files": self._files, "session": session}
        routes: Any = [(r".*", _Handler, shared | {"runner": self.runner})]
        application = Application(routes, log_function=lambda handler: None)
        server = HTTPServer(application, max_body_size=_LARGEST_REQUEST)
        server.add_sockets(self._sockets)
        announce()
        try:
            while not self._is_stopped:
                self.runner.step()
                await asyncio.sleep(_LONGEST_WAIT)
        finally:
            server.stop()
            await server.close_all_connections()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        for socket in self._sockets:
            socket.close()


class _Handler(RequestHandler):
    """GET gives the page's own files. POST takes JSON, and gives JSON followed by any samples."""

    def initialize(
        self, token: str, files: dict[str, tuple[str, str]], session: Session, runner: Runner
    ) -> None:
        self._token, self._files, self._session, self._runner = token, files, session, runner

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers = self.request.headers
        host, origin = headers.get("Host", ""), headers.get("Origin")
        token, slash, self._name = self.request.path[1:].partition("/")
        if not _HOST.fullmatch(host) or origin not in (None, f"http://{host}"):
            self._refuse(403, "The viewer answers only its own page, at 127.0.0.1 or localhost.")
        elif not hmac.compare_digest(token.encode(), self._token.encode()):
            self._refuse(403, "Open the whole address that sfgrview printed.")
        elif not slash:
            self.redirect(f"/{self._token}/")

    def get(self) -> None:
        if self._name not in self._files:
            return self._refuse(404, "There is no such page.")
        kind, content = self._files[self._name]
        self.set_header("Content-Type", f"{kind}; charset=utf-8")
        self.write(content)

    async def post(self) -> None:
        try:
            action = self._action(json.loads(self.request.body))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return self._refuse(400, "That is not a request of the viewer's page.")
        # A fault of the data or the parameters is an answer, which the page shows.
        try:
            reply = action()
            reply = await reply if asyncio.iscoroutine(reply) else reply
        except Exception as error:
            reply = {"error": describe(error)}
        self.set_header("Content-Type", "application/octet-stream")
        self.write(_packed(*reply) if isinstance(reply, tuple) else _packed(reply))

    def _action(self, request: dict[str, Any]) -> Callable[[], Any]:
        """The work that a request asks for, which may give the geometry that its page has typed."""
        session, name = self._session, self._name
        geometry = _texts(request["geometry"]) if "geometry" in request else None
        work: Callable[[Shots], Any]
        if name == "survey":
            work = session.description
        elif name == "map":
            work = partial(session.map_part, int(request["first"]))
        elif name in ("command", "file_state", "save"):
            work = partial(getattr(session, name), _stages(request["stages"]))
        elif name in ("runs", "cancel"):
            wanted = [(int(item["shot"]), _stages(item["stages"])) for item in request["wanted"]]
            if name == "cancel":
                work = partial(self._cancel, wanted)
            else:
                self._runner.forget(str(request.get("replaces")))
                work = partial(self._runs, str(request["page"]), wanted, bool(request.get("retry")))
        else:
            place = int(request["shot"]), request["line"], request["component"]
            if name == "result":
                work = partial(self._result, place, _stages(request["stages"]))
            else:
                work = partial({"line": session.line, "stored": session.stored}[name], *place)
        return lambda: work(session.shots_under(geometry))

    def _key(self, number: int, stages: _Stages, shots: Shots) -> Key:
        shots.require(number)
        return shots, number, self._session.checked_chain(stages, shots)

    def _cancel(self, wanted: list[tuple[int, _Stages]], shots: Shots) -> dict[str, Any]:
        self._runner.cancel([self._key(*item, shots) for item in wanted])
        return {}

    async def _runs(
        self, page: str, wanted: list[tuple[int, _Stages]], retry: bool, shots: Shots
    ) -> dict[str, Any]:
        """Answers as soon as one more is done, or else after a moment, with their progress."""
        runner, keys = self._runner, [self._key(*item, shots) for item in wanted]
        runner.want(page, keys, retry)
        end = time.monotonic() + _LONGEST_WAIT
        while keys and not runner.result(keys[0]) and time.monotonic() < end:
            await asyncio.sleep(_STEP)
            runner.step()
        states = [{"isDone": bool(runner.result(k)), "progress": runner.progress(k)} for k in keys]
        return {"states": states}

    def _result(self, place: tuple[int, int, int], stages: _Stages, shots: Shots) -> Reply | dict:
        run = self._runner.result(self._key(place[0], stages, shots))
        if run is None:
            return {"isMissing": True}
        if run.error:
            raise GroundrollError(run.error)
        return self._session.result(*place, run, shots)

    def _refuse(self, status: int, reason: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(reason + "\n")


def _stages(items: Any) -> _Stages:
    return [{"method": str(item["method"]), "values": _texts(item["values"])} for item in items]


def _texts(values: Any) -> dict[str, str]:
    return {str(name): str(value) for name, value in dict(values).items()}


def _packed(description: dict[str, Any], samples: Any = ()) -> bytes:
    """The length of the JSON, the JSON, and little-endian float32 on a boundary of four bytes."""
    head = json.dumps(description, allow_nan=False).encode()
    head += b" " * (-len(head) % 4)
    finite = np.nan_to_num(np.asarray(samples, "<f4"), posinf=0, neginf=0)
    return struct.pack("<I", len(head)) + head + finite.tobytes()
