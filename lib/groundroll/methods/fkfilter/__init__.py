"""A tapered fan filter in frequency and wavenumber."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import VELOCITY, Options, option
from groundroll.separator.method import Method, never


@dataclass(frozen=True)
class FkOptions(Options):
    vreject: float | None = option(
        None, "slower events are removed; default, from the data", unit=VELOCITY, above=0
    )
    vpass: float | None = option(
        None, "faster events are kept; default, twice vreject", unit=VELOCITY, above=0
    )
    vcone: float | None = option(
        None, "filter only behind this arrival; found if the fan is", unit=VELOCITY, above=0
    )
    fcut: float | None = option(
        None, "filter only below this frequency; found if the fan is", unit="Hz", above=0
    )
    nmo: bool = option(False, "filter after NMO, which lets the fan close further")
    kxky: bool = option(False, "on a 3-D shot, reject a cone in f-kx-ky, and not each line's fan")

    def check(self) -> None:
        if self.vreject and self.vpass and self.vreject > self.vpass:
            raise ParameterError("vreject= is above vpass=; the slower velocity is vreject=")


def _finds_its_fan(options: FkOptions) -> bool:
    return options.vreject is None and options.vpass is None


def _needs_scale(options: FkOptions) -> bool:
    return _finds_its_fan(options) or options.nmo or options.vcone is not None


def _takes_whole_shot(options: FkOptions) -> bool:
    return options.kxky


METHOD = Method(
    "fkfilter",
    FkOptions,
    "groundroll.methods.fkfilter.fan:separate",
    whole_shot=_takes_whole_shot,
    needs_scale=_needs_scale,
    spares_first_arrivals=never,
)
