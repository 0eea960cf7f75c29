"""What a method declares, receives and returns.

A method is a subpackage of ``groundroll.methods``, named as its program without ``sf``. Its
``__init__`` imports only the standard library, and holds the options and ``METHOD``. The
numerics are one function::

    def separate(gather: Gather, options: ItsOptions, context: Context) -> Separation

The gather is one receiver line, or a whole shot ordered line by line for ``whole_shot`` methods.
Within a line, offsets are signed, in metres and ascending, but may be irregular or repeat.
Samples are finite and scaled to a peak between 0.5 and 1. At least ``fewest_traces`` traces are
live; dead ones are still in place. Spikes and bias are gone, bursts are muted, and hot and reversed
traces match their neighbours. ``gather.scale`` is set, and every default window, band and velocity
must follow it (``analysis.scale``). The contract does the rest: AGC, statics, the cone and band,
the mask, sparing the first arrivals, and keeping mutes and dead traces at zero.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from groundroll.options import Options

if TYPE_CHECKING:
    from pathlib import Path

    from groundroll.analysis.bad_traces import BadTraces
    from groundroll.gather import Array


def resolve(reference: str) -> Any:
    """Import the object named ``"package.module:name"``. Such names put off importing numerics."""
    module, _, name = reference.partition(":")
    return getattr(import_module(module), name)


@dataclass(frozen=True)
class Panel:
    """An RSF file shaped like the data, named by the parameter ``name=``.

    An input arrives in ``gather.companions[name]``; an output is ``Separation.panels[name]``.
    """

    name: str
    help: str
    is_amplitude: bool = True
    """Whether it is gained and scaled with the data. A mask is not."""


@dataclass(frozen=True)
class Attachment:
    """Any other file, named by the parameter ``name=``: filters, a network, a loss curve.

    For an input, ``handler`` names a function ``(path: str) -> object``; its result arrives in
    ``context.loaded[name]``. For an output it names a class that follows ``AttachmentWriter``,
    which is given each ``Separation.attachments[name]``.
    """

    name: str
    help: str
    handler: str


class AttachmentWriter(Protocol):
    def __init__(self, path: Path, metres_per_unit: float) -> None:
        """``path`` is temporary, with the final suffix; it is renamed once all has gone well."""

    def add(self, gather: str, line: int, content: Any) -> None: ...

    def close(self) -> None: ...


def never(options: Any) -> bool:
    return False


def _always(options: Any) -> bool:
    return True


@dataclass(frozen=True)
class Method:
    """A separator's declaration: its options, its function, and what it needs of the contract."""

    name: str
    """The program's name without ``sf``."""
    options: type[Options]
    function: str
    """``"module:function"`` of the numerics."""
    needs_offsets: bool = True
    whole_shot: bool | Callable[[Any], bool] = False
    """Takes all receiver lines of a 3-D shot in one call; or says so from the options."""
    fewest_traces: int = 3
    """A gather with fewer live traces passes through, with a warning."""
    uses_mask: bool = False
    """Reads ``gather.companions["mask"]`` itself, instead of having its noise multiplied by it."""
    threaded: bool | Callable[[Any], bool] = False
    """Spends ``jobs=`` on one gather at a time, through ``context.threads``; or a function of the
    options that says so."""
    warm_option: str | None = None
    """A bool option that, when set, makes a gather's result depend on ``context.state``."""
    inputs: tuple[Panel | Attachment, ...] = ()
    outputs: tuple[Panel | Attachment, ...] = ()
    fills_bursts: bool = False
    """Its noise is minus the signal where a burst was muted, so the output has no hole there."""
    spares_first_arrivals: Callable[[Any], bool] = _always
    """Whether, with these options, the contract keeps its noise behind the first arrivals."""
    needs_scale: Callable[[Any], bool] = _always
    """Whether, with these options, it reads ``gather.scale``."""
    uses_horizontals: bool = False
    """A vertical component comes with its stations' horizontals: ``arrange.horizontals_of``."""


def _ignore_progress(done: int, total: int) -> None:
    pass


def _unchanged(samples: Array) -> Array:
    return samples


@dataclass
class Context:
    """What a method may know of the run around this gather."""

    seed: int = 0
    threads: int = 1
    gather: str = ""
    """Its name, as an AttachmentWriter is given it."""
    source: tuple[float, float] | None = None
    """Its source's x and y in metres, where they are known."""
    line: int = 1
    """Which receiver line this is, where lines come one at a time."""
    component: int = 1
    wanted: frozenset[str] = frozenset()
    """Names of the outputs that the user asked for."""
    loaded: Mapping[str, Any] = field(default_factory=dict)
    state: dict[Any, Any] = field(default_factory=dict)
    """For warm starts: kept from gather to gather, and emptied at fixed blocks of gathers."""
    progress: Callable[[int, int], None] = _ignore_progress
    """Long work calls this with (steps done, steps in all)."""
    as_input: Callable[[Array], Array] = _unchanged
    """Undoes the scale, AGC and statics of samples that go into an attachment."""
    bad_traces: BadTraces | None = None
    """What was mended before the method saw the gather."""
    only_estimates: bool = False
    """Whether nothing else of the result will be used, as on a control shot."""


@dataclass(frozen=True)
class Separation:
    """What a method returns."""

    noise: Array
    """What to subtract from the gather's samples."""
    estimates: Mapping[str, Any] = field(default_factory=dict)
    """What was found from the data: numbers, words, or tuples of numbers, in metres and seconds.

    A key that names one of the method's options (or ``tnmo`` and ``vnmo``) comes back as that
    option under ``pinned=``, so round such a value before using it. Other keys, such as an
    iteration count, are only reported; those that start with v or x are velocities or lengths, and
    are shown in the user's unit.
    """
    panels: Mapping[str, Array] = field(default_factory=dict)
    attachments: Mapping[str, Any] = field(default_factory=dict)
    edits: bool = True
    """Whether spikes, bursts and bias leave with the noise."""
