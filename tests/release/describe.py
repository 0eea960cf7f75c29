"""What a release's user pages promise. In its checkout, with it installed:

python describe.py FOLDER
"""

import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

from groundroll.cli.reference import programs

CONTRIBUTORS_PAGES = ("contributing.md", "architecture.md", "training.md")
# Besides these, the pages show the names that they import, and those of the package itself.
NAMED_IN_PROSE = {
    "groundroll.analysis.dispersion": "pick_ground_roll",
    "groundroll.analysis.velocity": "pick_velocity",
    "groundroll.flows.proj": "Cube energy_ratio seconds",
    "groundroll.flows.sketch": "arrow box canvas clip_of show",
    "groundroll.masks.example": "Example",
    "groundroll.masks.finder": "find_mask",
    "groundroll.masks.options": "MaskOptions",
}
FENCE = re.compile(r"^```(sh|python|console)\b.*\n(?s:.*?)^```\n", re.MULTILINE)


def shown_names(text):
    names = {(module, name) for module, some in NAMED_IN_PROSE.items() for name in some.split()}
    names |= {("groundroll", name) for name in import_module("groundroll").__all__}
    for module, some in re.findall(r"from (groundroll\S*) import (\([^)]*\)|.*)", text):
        names |= {(module, name) for name in re.findall(r"\w+", some)}
    return sorted(names)


def found(module, name):
    return getattr(__import__(module, fromlist=[name]), name)


def usage_of(name, item, code):
    """A call with every keyword that the pages show, and the attributes of a class that they do.

    ``code`` is all that the pages have in code type.
    """
    words, usage = set(re.findall(r"\w+", code)), {}
    if inspect.isfunction(item) or (
        inspect.isclass(item) and (f"{name}(" in code or name.endswith("Options"))
    ):
        parameters = [
            each
            for each in inspect.signature(item).parameters.values()
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        ]
        needed = [x for x in parameters if x.default is x.empty and x.kind != x.KEYWORD_ONLY]
        usage["positional"] = len(needed)
        usage["keywords"] = [x.name for x in parameters if x not in needed and x.name in words]
    if inspect.isclass(item) and not name.endswith("Options"):
        usage["members"] = sorted(members_of(item) & words)
    return usage


def members_of(item):
    names = {*dir(item), *getattr(item, "__dataclass_fields__", ())} - {*dir(ImportError)}
    return {name for name in names if name[0] != "_"}


def limits_of(parameter):
    keys = ("choices", "minimum", "maximum", "above")
    limits = {key: value for key in keys if (value := getattr(parameter, key)) not in (None, ())}
    return {"kind": parameter.kind.__name__ + "s" * parameter.is_list, **limits}


def write_lines(path, table):
    rows = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def main(folder):
    paths = [Path("README.md"), *sorted(Path("docs").rglob("*.md"))]
    pages = {path: path.read_text() for path in paths if path.name not in CONTRIBUTORS_PAGES}
    with open(folder / "examples.txt", "w") as examples:
        for path, text in pages.items():
            if blocks := [match[0] for match in FENCE.finditer(text)]:
                examples.write(f"## {path}\n" + "".join(blocks))
    text = "\n".join(pages.values())
    code = " ".join(re.findall(r"```(?s:.*?)```|`[^`]+`", text))
    write_lines(
        folder / "names.json",
        {f"{m}:{name}": usage_of(name, found(m, name), code) for m, name in shown_names(text)},
    )
    write_lines(
        folder / "programs.json",
        {p.name: {name: limits_of(x) for name, x in p.parameters.items()} for p in programs()},
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
