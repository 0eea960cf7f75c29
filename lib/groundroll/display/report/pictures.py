"""The still picture of the injection test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from groundroll.display.plot import PlotOptions
from groundroll.display.plot.figure import picture
from groundroll.display.plot.section import Section
from groundroll.formats.units import length_name
from groundroll.gather import Array
from groundroll.quality.injection import Injection
from groundroll.quality.yardstick import Yardstick

Named = Sequence[tuple[str, Array]]

# In units of the reflections' rms.
CLIP = 3.0
_MOST_LINES = 9


class Pictures:
    """All amplitude panels have the yardstick's gain and one clip."""

    def __init__(self, yardstick: Yardstick, metres_per_unit: float = 1.0) -> None:
        self.yardstick, self.gather = yardstick, yardstick.gather
        self.metres, self.unit = metres_per_unit, length_name(metres_per_unit)
        lines = self.gather.line_traces
        nearest = np.argsort([np.abs(self.gather.offsets[traces]).min() for traces in lines])
        self.shown = np.sort(np.concatenate([lines[index] for index in nearest[:_MOST_LINES]]))
        self.is_wide = len(lines) > 2
        self.note = f"The {_MOST_LINES} lines nearest the source." * (len(lines) > _MOST_LINES)
        # Long traces need more dots, or their high frequencies are smoothed away.
        self.dpi = 100 if self.gather.nsamples <= 1000 else 150

    def _section(self, title: str, samples: Array) -> Section:
        gather = self.gather
        section = Section(
            samples[self.shown],
            gather.offsets[self.shown] / self.metres,
            gather.t0,
            gather.dt,
            unit2=self.unit,
            title=title,
            lines=None if gather.lines is None else gather.lines[self.shown],
        )
        if gather.offsets.any():
            return section
        return replace(section, x=self.shown + 1.0, label2="Trace", unit2="")

    def _gained(self, panels: Named) -> list[Section]:
        return [self._section(name, self.yardstick.gained(part)) for name, part in panels]

    def injection(self, tests: Mapping[str, Injection]) -> bytes:
        """What was added, then what came through and its error; of several, only the errors."""
        first = next(iter(tests.values()))
        panels = [("Injected", first.injected)]
        if len(tests) == 1:
            panels += [
                ("Came through", first.recovered),
                ("Error", first.recovered - first.injected),
            ]
        else:
            panels += [(f"Error: {name}", t.recovered - t.injected) for name, t in tests.items()]
        sections = self._gained(panels)
        # Dead traces take their neighbour's place in the cone, to keep its outline whole.
        latest_live = np.maximum.accumulate(self.gather.live * np.arange(self.gather.ntraces))
        sections[0] = replace(sections[0], mask=0.55 * first.region[latest_live][self.shown])
        columns = 1 if self.is_wide else min(len(sections), 4 if len(sections) != 6 else 3)
        size = (11.0, 3.4) if self.is_wide else (3.2 if columns < 4 else 2.3, 5.0)
        layout = PlotOptions(
            columns=columns,
            size=size,
            dpi=self.dpi,
            note=self.note,
            clip=CLIP,
            color="gray",
            signed=True,
        )
        return picture(sections, layout, "jpeg")
