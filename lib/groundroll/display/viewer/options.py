"""The parameters of sfgrview."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import REQUIRED, Options, option


@dataclass(frozen=True)
class ViewOptions(Options):
    input: str = option(REQUIRED, "anything that sfgrbatch takes")
    signal: str | None = option(None, "a result to show beside it, of all its shots or of some")
    flow: str | None = option(
        None, "separators to begin with; default, those in save=, or else sfgroundroll"
    )
    save: str | None = option(
        None, "output: the parameter file that Save writes; else the browser downloads one"
    )
    output: str | None = option(None, "what the sfgrbatch command calls its result; not written")
    port: int = option(0, "port on this machine; 0 takes a free one", minimum=0, maximum=65535)
    confidence: str | None = option(None, "sfgroundroll's confidence= of signal=, to tint it by")

    def check(self) -> None:
        if self.confidence and not self.signal:
            raise ParameterError("confidence= is shown on a stored result; add signal=")
