"""The package's shape: its layers, its programs' names and their quick self-doc."""

import ast
import os
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import groundroll
from batch_runs import write_line
from groundroll.executables import program_names
from groundroll.methods import method_names
from manual import ROOT
from reference import SHARED, needs_shared
from running import refusal, shell

PACKAGE = Path(groundroll.__file__).parent
ARCHITECTURE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
_TABLE = ARCHITECTURE.partition("| Part | Job |")[2].partition("\n\n")[0]
# From the top down. A part imports only from itself and from those after it.
LAYERS = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\|(.*?)\|", _TABLE)))


def parts_in(folder):
    """Its modules, and its folders that hold any."""
    paths = [path.relative_to(folder) for path in folder.rglob("*.py")]
    return {Path(path.parts[0]).stem for path in paths} - {"__init__"}


def test_the_architecture_lists_every_part_once():
    assert sorted(LAYERS) == sorted(parts_in(PACKAGE) - {"programs"})


def test_the_architecture_is_short_and_names_files_that_exist():
    assert len(ARCHITECTURE.splitlines()) <= 70
    named = re.findall(r"`([\w/]+/(?:\w+\.py)?)`", ARCHITECTURE)
    assert len(named) > 10
    assert not [name for name in named if not ((ROOT / name).exists() or (PACKAGE / name).exists())]


def test_the_tests_mirror_the_package():
    folders = {name for name in parts_in(ROOT / "tests") if (ROOT / "tests" / name).is_dir()}
    assert folders - {"helpers", "release"} == {x for x in LAYERS if (PACKAGE / x).is_dir()}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported_parts(path):
    return (name.split(".")[1] for name in imported_names(path) if name.startswith("groundroll."))


def test_imports_point_down():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {part}"
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "__init__.py"
        for part in set(imported_parts(path)) - {"__version__"}
        if LAYERS.index(part) < LAYERS.index(Path(path.relative_to(PACKAGE).parts[0]).stem)
    ]
    assert not upward


def test_quality_draws_nothing():
    paths = (PACKAGE / "quality").rglob("*.py")
    libraries = {name.partition(".")[0] for path in paths for name in imported_names(path)}
    assert "numpy" in libraries and not libraries & {"matplotlib", "PIL", "jinja2", "html", "bokeh"}


@pytest.mark.parametrize(
    "part", ["cli", "batch", "quality", "multishot", "reading", "pool", "formats", "separator"]
)
def test_no_modules_import_each_other(part):
    """Imports inside functions, and those only for type checking, count too."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in (PACKAGE / part).rglob("*.py")
    }
    imports = {
        module: paths.keys()
        & {found for name in imported_names(path) for found in (name, name.rpartition(".")[0])}
        for module, path in paths.items()
    }
    assert any(imports.values())
    TopologicalSorter(imports).prepare()


def test_every_method_has_its_program():
    assert {f"sf{name}" for name in method_names()} <= set(program_names())


@needs_shared
def test_no_program_takes_a_name_of_madagascar():
    taken = (SHARED / "notes" / "madagascar-programs.txt").read_text().split()
    assert "sfmoveout" in taken and not set(taken) & set(program_names())


SELF_DOC = """
import sys
before = set(sys.modules)
from groundroll.programs.{0} import main
status = main(["--help"])
loaded = {{name.partition(".")[0] for name in set(sys.modules) - before}}
sys.exit(status or sorted(loaded - sys.stdlib_module_names - {{"groundroll"}}) or 0)
"""


@pytest.mark.parametrize("name", program_names())
def test_self_doc_needs_only_the_standard_library(name):
    done = subprocess.run(
        [sys.executable, "-c", SELF_DOC.format(name)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(f"NAME\n    {name}\n")
    assert name in done.stdout.partition("\nEXAMPLE\n")[2].partition("\nSOURCE\n")[0]


def test_no_input_prints_the_self_doc_but_an_empty_pipe_is_an_error(tmp_path):
    assert "float   flo=" in shell("sflowcut", tmp_path).stdout
    assert "is empty" in refusal("true | sflowcut", tmp_path)


LIKE_WINDOWS = """
import os, signal
for name in ("pread", "preadv", "pwrite", "getpgrp", "nice", "sched_getaffinity"):
    delattr(os, name)
del signal.SIGHUP, signal.SIGPIPE
"""


@pytest.mark.slow
def test_the_main_job_needs_no_call_that_windows_lacks(tmp_path):
    write_line(tmp_path / "line.sgy")
    job = "sfgrbatch input=line.sgy output={0}.sgy flow='sflowcut flo=20' jobs=1"
    shell(job.format("usual"), tmp_path)
    (tmp_path / "sitecustomize.py").write_text(LIKE_WINDOWS)
    pipe = "cat line.sgy | sfsegyin | sfsegyout template=line.sgy | cmp - line.sgy"
    shell(f"{job.format('bare')} && cmp usual.sgy bare.sgy && {pipe}", tmp_path, PYTHONPATH=".")


def test_the_network_s_runtime_keeps_no_telemetry(tmp_path):
    unset = ("ORT_DISABLE_TELEMETRY", "XDG_CACHE_HOME", "CI")
    names = {k: v for k, v in os.environ.items() if k not in unset} | {"HOME": str(tmp_path)}
    code = "import groundroll.methods.groundroll.network"
    subprocess.run([sys.executable, "-c", code], env=names, check=True)
    assert not list(tmp_path.rglob("*onnxruntime*"))
