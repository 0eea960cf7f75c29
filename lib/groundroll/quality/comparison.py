"""All that a report says of one gather: a single result, or several side by side."""

from collections.abc import Mapping

from groundroll.quality.examine import Assessment, Examination
from groundroll.quality.record import Record
from groundroll.quality.report import Subject, as_json
from groundroll.quality.verdict import judge


class Comparison:
    """A verdict on each of ``results``, which go by the names of their methods.

    ``name`` is the gather's, and ``bad_channels`` are its input's, by fault. ``subjects``
    hold each method's own flow, which its advice depends on.
    """

    def __init__(
        self,
        name: str,
        examination: Examination,
        results: Mapping[str, Assessment],
        bad_channels: Mapping[str, list[int]],
        subjects: Mapping[str, Subject],
    ) -> None:
        self.name, self.examination, self.results = name, examination, results
        self.subjects = subjects
        self.input_record = Record(name, details={"traces": bad_channels})
        self.records = {
            method: Record(name, result.figures, details=result.details)
            for method, result in results.items()
        }
        self.verdicts = {
            method: judge([record], subject=subjects[method])
            for method, record in self.records.items()
        }
        self.notes = [*examination.notes]
        for method, result in results.items():
            self.notes += [f"{method}: {n}" if len(results) > 1 else n for n in result.notes]

    @property
    def best(self) -> list[str]:
        """The methods with the highest Agreement of those that pass, if several do."""
        passing = {
            method: record.figures.get("agreement") or 0
            for method, record in self.records.items()
            if self.verdicts[method].status == "pass"
        }
        if len(passing) < 2:
            return []
        return [method for method, value in passing.items() if value == max(passing.values())]

    def json(self, subject: Subject) -> str:
        results = [
            {"name": m, **record.figures, "verdict": self.verdicts[m].as_plain_data()}
            for m, record in self.records.items()
        ]
        figures = {
            "gather": self.name,
            "cone_m_per_s": self.examination.cone,
            "notes": self.notes,
            "results": results,
        }
        return as_json("gather", subject, figures)
