"""The templates, scripts and style sheets of a page."""

from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from groundroll.errors import MissingExtraError

_LIBRARY = ("bokeh.min.js", "bokeh-api.min.js")
# They share one scope, in this order.
_SCRIPTS = (
    "dom",
    "offsets",
    "gain",
    "paint",
    "fourier",
    "charts",
    "panel",
    "spectra",
    "tools",
    "layers",
    "display",
)


def library() -> str:
    """BokehJS with its licence, from the installed package, whose Python is never imported."""
    spec = find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise MissingExtraError(
            "cannot import bokeh, which draws the page; install it with pip install bokeh"
        )
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in _LIBRARY)


def script(package: str, *names: str) -> str:
    """The display's scripts, then these of another package."""
    ours = [text_of(__package__, f"{name}.js") for name in _SCRIPTS]
    return "\n".join(['"use strict";', *ours, *(text_of(package, name) for name in names)])


def style(package: str, name: str) -> str:
    return text_of(__package__, "display.css") + text_of(package, name)


def text_of(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def render(package: str, template: str, **values: Any) -> bytes:
    """Fill in one of a package's Jinja templates. Values are escaped, so text stays text."""
    import jinja2  # Only here, as the viewer and most flows start sooner without it.

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    parts = environment.get_template(template).generate(values)
    return b"".join(part.encode(errors="replace") for part in parts)
