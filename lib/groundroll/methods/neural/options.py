"""The options and side files that both networks have. Standard library only."""

import re
from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import Options, option
from groundroll.separator.method import Attachment

MOST_ITERATIONS = 1_000_000
_FILES = "groundroll.formats.networks"

INPUTS = (Attachment("load", "start from this saved network", f"{_FILES}:read_networks"),)
OUTPUTS = (
    Attachment("loss", "loss curves, as a tab-separated table", f"{_FILES}:LossWriter"),
    Attachment("snapshots", "the fit at each of snapiter=, as RSF", f"{_FILES}:SnapshotWriter"),
    Attachment("save", "the last gather's network, for load=", f"{_FILES}:NetworkWriter"),
)


@dataclass(frozen=True)
class NetworkOptions(Options):
    preset: str = option(
        "fast", "our version of the method, or the published one", choices=("fast", "paper")
    )
    back: str | None = option(
        None,
        "how to return from moveout; adjoint for preset=paper, else inverse",
        choices=("adjoint", "inverse"),
    )
    restore: bool | None = option(
        None, "give back what the network missed, unless it is noise; n for preset=paper, else y"
    )
    device: str = option("auto", "cpu, cuda, cuda:N or mps; auto takes the best present")
    warm: bool = option(False, "start each gather from the previous gather's network")
    snapiter: tuple[int, ...] | None = option(
        None, "iterations at which snapshots= are taken", minimum=1, maximum=MOST_ITERATIONS
    )

    def check(self) -> None:
        if not re.fullmatch(r"auto|cpu|mps|cuda(:[0-9]{1,3})?", self.device):
            raise ParameterError(f"device={self.device} is unknown; use cpu, cuda, cuda:N or mps")
        if self.back == "adjoint" and not self.is_paper:
            raise ParameterError("back=adjoint is the published way back; add preset=paper")

    @property
    def is_paper(self) -> bool:
        return self.preset == "paper"

    @property
    def returns_by_adjoint(self) -> bool:
        return self.is_paper and self.back != "inverse"

    @property
    def restores(self) -> bool:
        return not self.is_paper if self.restore is None else self.restore


def spares_first_arrivals(options: NetworkOptions) -> bool:
    """The published methods keep only what their networks draw."""
    return options.restores


def uses_threads(options: NetworkOptions) -> bool:
    """Say whether jobs= means threads. The default networks are too small to gain from them."""
    return options.is_paper
