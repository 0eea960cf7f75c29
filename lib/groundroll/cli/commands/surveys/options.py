"""The parameters of sfgrimport, sfgrcheck and sfgredit."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.formats.segy.options import HISTORY_HELP
from groundroll.options import REQUIRED, Options, option
from groundroll.pool.base import SCHEDULER_HELP, WAIT_HELP
from groundroll.reading.options import INPUT_HELP, VERIFY_HELP


@dataclass(frozen=True)
class JoinOptions(Options):
    input: str = option(REQUIRED, INPUT_HELP)
    output: str = option(REQUIRED, "output: one SEG-Y file")
    history: bool = option(False, HISTORY_HELP)
    verify: bool = option(True, VERIFY_HELP)
    jobs: int = option(1, "cores for that check", minimum=1, maximum=4096)


@dataclass(frozen=True)
class CheckOptions(Options):
    input: str = option(REQUIRED, INPUT_HELP)
    table: str | None = option(None, "output: every shot's verdict, velocity and misfit")
    jobs: int = option(1, "cores", minimum=1, maximum=4096)
    scheduler: str | None = option(None, SCHEDULER_HELP)
    wait: float | None = option(None, WAIT_HELP, unit="s", minimum=0)


@dataclass(frozen=True)
class EditOptions(Options):
    input: str | None = option(None, f"in place of standard input: {INPUT_HELP}")
    output: str | None = option(None, "output: with input=, the mended traces as SEG-Y or SU")
    list: str | None = option(None, "output: what was found; else it is printed")
    mend: bool = option(False, "mend all that is found")
    edits: str | None = option(None, "a list to apply, in place of searching")
    jobs: int = option(1, "cores", minimum=1, maximum=4096)

    def check(self) -> None:
        if self.edits and self.list:
            raise ParameterError("with edits= nothing is sought; drop list=")
        if self.output and not self.input:
            raise ParameterError("output= goes with input=; a stream is written with > out.rsf")
        if self.input and bool(self.output) != bool(self.mend or self.edits):
            raise ParameterError("with input=, give output= together with mend=y or edits=")
