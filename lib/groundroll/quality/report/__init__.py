"""Quality reports: one self-contained page, and the same figures as JSON."""

import json
from dataclasses import dataclass
from typing import Any

from groundroll import __version__

JSON_VERSION = 1


@dataclass(frozen=True)
class Report:
    html: str
    figures: dict[str, Any]

    @property
    def json(self) -> str:
        head = {"version": JSON_VERSION, "groundroll": __version__}
        return json.dumps(head | self.figures, indent=1, allow_nan=False) + "\n"
