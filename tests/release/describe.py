"""What a release promises. In its checkout, with it installed: python describe.py FOLDER"""

import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

from groundroll.cli.reference import programs

# The manual describes these as wholes. Of other modules, the names that it imports are public.
WHOLE_MODULES = """groundroll groundroll.errors groundroll.flows.proj groundroll.flows.sketch
groundroll.quality.scores groundroll.quality.injection""".split()  # noqa: SIM905
NAMED_IN_PROSE = {
    "groundroll.analysis.dispersion": ["pick_ground_roll"],
    "groundroll.analysis.velocity": ["pick_velocity"],
    "groundroll.compiled": ["kernel"],
    "groundroll.separator.contract": ["Findings", "Result"],
    "groundroll.masks.example": ["Example"],
    "groundroll.masks.finder": ["find_mask"],
}
FENCE = re.compile(r"^```(sh|python|console)\b.*\n(?s:.*?)^```\n", re.MULTILINE)


def arguments_of(item):
    """Each argument's name, with * before those taken by keyword only and = after the optional."""
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(each.kind.name, "") + each.name + "=" * (each.default is not each.empty)
        for each in parameters
    ]


def members_of(item):
    """The public attributes of a class, fields included."""
    names = {*dir(item), *getattr(item, "__dataclass_fields__", ())} - {*dir(Exception)}
    return sorted(name for name in names if name[0] != "_") if inspect.isclass(item) else []


def public_names(texts):
    names = {(module, name) for module, some in NAMED_IN_PROSE.items() for name in some}
    for text in texts:
        for module, some in re.findall(r"from (groundroll\S*) import (\([^)]*\)|.*)", text):
            names |= {(module, name) for name in re.findall(r"\w+", some)}
    for module in map(import_module, WHOLE_MODULES):
        own = [
            n for n, x in vars(module).items() if getattr(x, "__module__", "") == module.__name__
        ]
        names |= {(module.__name__, n) for n in getattr(module, "__all__", own) if n[0] != "_"}
    return sorted(pair for pair in names if "slantmean" not in pair[0])


def found(module, name):
    return getattr(__import__(module, fromlist=[name]), name)


def limits_of(parameter):
    keys = ("choices", "minimum", "maximum", "above")
    limits = {key: value for key in keys if (value := getattr(parameter, key)) not in (None, ())}
    return {"kind": parameter.kind.__name__ + "s" * parameter.is_list, **limits}


def write_lines(path, table):
    rows = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def main(folder):
    pages = [Path("README.md"), *sorted(Path("docs").rglob("*.md"))]
    with open(folder / "examples.txt", "w") as examples:
        for page in pages:
            if blocks := [match[0] for match in FENCE.finditer(page.read_text())]:
                examples.write(f"## {page}\n" + "".join(blocks))
    flows = [path for path in Path("SConstructs").glob("*/*") if path.is_file()]
    names = public_names(path.read_text() for path in [*pages, *flows])
    items = {f"{module}:{name}": found(module, name) for module, name in names}
    write_lines(
        folder / "names.json", {k: [arguments_of(x), members_of(x)] for k, x in items.items()}
    )
    write_lines(
        folder / "programs.json",
        {p.name: {name: limits_of(x) for name, x in p.parameters.items()} for p in programs()},
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
