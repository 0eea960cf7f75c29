"""What a program says of itself. The parser, the self-doc and the reference page read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from groundroll.options import Options, Parameter, option, parameters_of


@dataclass(frozen=True)
class StreamOptions(Options):
    """What every program accepts, as Madagascar's do."""

    par: str | None = option(None, "file of key=value pairs, read at this position")
    datapath: str | None = option(None, "folder for binaries; else .datapath or $DATAPATH")
    out: str | None = option(None, "also --out=: the output's binary; stdout packs it in")
    dryrun: bool = option(False, "also --dryrun=: write the header and no samples")
    overwrite: bool = option(False, "let outputs replace raw data, or another input's result")


@dataclass(frozen=True)
class Declaration:
    name: str
    summary: str
    synopsis: str
    description: str
    example: str
    options: tuple[type[Options], ...]
    run: str | Callable[..., int | None]
    """A function, or ``"module:function"``, of the Call and one instance of each options class.

    Lengths in those instances are as typed; ``Options.from_values(call.values, metres)`` converts
    them once the data's unit is known. It may return an exit status.
    """
    reads_stdin: bool = True
    """If not, it runs even with no arguments, unless standard output is a terminal."""
    files: tuple[Parameter, ...] = ()
    """Further parameters, found in ``call.values`` only."""
    amends: tuple[str, ...] = ()
    """Outputs whose file is read and added to, and so may also be given as ``par=``."""

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        declared = [item for options in self.options for item in parameters_of(options).values()]
        own = len(parameters_of(self.options[0])) if self.options else 0
        ordered = (*declared[:own], *self.files, *declared[own:])
        parameters = {item.name: item for item in ordered} | dict(parameters_of(StreamOptions))
        if len(parameters) != len(ordered) + len(parameters_of(StreamOptions)):
            raise TypeError(f"{self.name} declares a parameter twice")
        return parameters
