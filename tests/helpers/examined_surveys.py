"""Generated surveys with their quality records."""

from groundroll.quality.examine import examine
from groundroll.quality.layout import find_layout
from groundroll.quality.record import Record
from groundroll.quality.stacks import brute_stacks
from groundroll.synthetic import make_line

CONE = (150, 1000)
SMALL = {"nx": 32, "nt": 250, "velerror": 0, "events": 8}


class Survey:
    """Shots with their true signal as the result, in a form that the report takes."""

    def __init__(self, headers_of=lambda headers: headers, **options):
        self.shots = list(make_line(**SMALL | options))
        self.signals = [shot.signal for shot in self.shots]
        self._headers_of = headers_of
        self.stored = [self.examined(index) for index in range(len(self.shots))]

    def examined(self, index):
        shot, signal = self.shots[index], self.signals[index]
        headers = self._headers_of(dict(shot.headers))
        return examine(str(101 + index), shot.gather, signal, headers, cone=CONE).to_bytes()

    def record(self, index):
        return Record.from_bytes(self.stored[index])

    def records(self):
        return ((index, self.record(index)) for index in range(len(self.stored)))

    def traces(self, index):
        return self.shots[index].gather.samples, self.signals[index]

    def stacks(self, **options):
        return brute_stacks(self.records, self.traces, find_layout(self.records), **options)
