"""Ground-roll removal for land seismic records. The names in ``__all__`` are the public ones.

>>> survey = groundroll.open_survey("line.sgy")  # doctest: +SKIP
>>> result = groundroll.separate(survey[0])  # doctest: +SKIP
>>> groundroll.plot(survey[0], result)  # doctest: +SKIP
>>> groundroll.run_batch(survey, "clean.sgy", report="qc.html")  # doctest: +SKIP
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

# From its import on, ONNX Runtime would otherwise report to its maker, under a stored identifier.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# Loaded on first use, so that a program can print its self-doc without importing NumPy.
_HOMES = {
    "api": "BatchResult open_survey plot run_batch separate separate_shots write",
    "separator.contract": "Findings Result",
    "errors": "DataError FormatError GroundrollError GroundrollWarning MissingExtraError "
    "ParameterError SetupError VerdictError",
    "formats.tables.dispersion": "read_dispersion",
    "gather": "Gather",
    "methods.dipsep": "DipsepOptions",
    "methods.fkfilter": "FkOptions",
    "methods.groundroll": "GroundrollOptions",
    "methods.inrsep": "InrsepOptions",
    "methods.lowcut": "LowcutOptions",
    "methods.lvmlra": "LvmlraOptions",
    "methods.nmomedian": "MedianOptions",
    "methods.pefsep": "PefOptions",
    "methods.radialfilter": "RadialOptions",
    "methods.radonsep": "RadonOptions",
    "reading.resolver": "Shot",
    "reading.survey": "Survey",
    "synthetic": "make_line make_shot",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

if TYPE_CHECKING:  # What editors complete from.
    from groundroll.api import BatchResult as BatchResult
    from groundroll.api import open_survey as open_survey
    from groundroll.api import plot as plot
    from groundroll.api import run_batch as run_batch
    from groundroll.api import separate as separate
    from groundroll.api import separate_shots as separate_shots
    from groundroll.api import write as write
    from groundroll.errors import DataError as DataError
    from groundroll.errors import FormatError as FormatError
    from groundroll.errors import GroundrollError as GroundrollError
    from groundroll.errors import GroundrollWarning as GroundrollWarning
    from groundroll.errors import MissingExtraError as MissingExtraError
    from groundroll.errors import ParameterError as ParameterError
    from groundroll.errors import SetupError as SetupError
    from groundroll.errors import VerdictError as VerdictError
    from groundroll.formats.tables.dispersion import read_dispersion as read_dispersion
    from groundroll.gather import Gather as Gather
    from groundroll.methods.dipsep import DipsepOptions as DipsepOptions
    from groundroll.methods.fkfilter import FkOptions as FkOptions
    from groundroll.methods.groundroll import GroundrollOptions as GroundrollOptions
    from groundroll.methods.inrsep import InrsepOptions as InrsepOptions
    from groundroll.methods.lowcut import LowcutOptions as LowcutOptions
    from groundroll.methods.lvmlra import LvmlraOptions as LvmlraOptions
    from groundroll.methods.nmomedian import MedianOptions as MedianOptions
    from groundroll.methods.pefsep import PefOptions as PefOptions
    from groundroll.methods.radialfilter import RadialOptions as RadialOptions
    from groundroll.methods.radonsep import RadonOptions as RadonOptions
    from groundroll.reading.resolver import Shot as Shot
    from groundroll.reading.survey import Survey as Survey
    from groundroll.separator.contract import Findings as Findings
    from groundroll.separator.contract import Result as Result
    from groundroll.synthetic import make_line as make_line
    from groundroll.synthetic import make_shot as make_shot
else:
    __all__ = sorted([*_HOME_OF, "__version__"])

    def __dir__() -> list[str]:
        return __all__

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'groundroll' has no attribute {name!r}")
        return getattr(import_module(f"groundroll.{_HOME_OF[name]}"), name)
