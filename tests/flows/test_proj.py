"""Flows, through scons itself."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from groundroll.formats.rsf import read_rsf
from running import shell

IMPORTS = "import numpy as np\nfrom groundroll.flows.proj import *\n"
TOP = "from groundroll.flows.proj import Papers\nPapers()\n"
PAPER = """
import shapes
HEIGHT = 2
def height():
    return HEIGHT
def ramp(length):
    return Cube.gather(height() * np.arange(2.0 * length).reshape(2, -1), 0.004, 10)

Paper("A <b>paper</b>", "Author (2000)")
Flow("ramp", None, ramp, length=3 if quick else 5, note="A made-up gather.")
Flow("less", "ramp ramp", "grgain | sfgradd other=${SOURCES[1]} scale=1,-0.1")
Plot("left", "less", shapes.draw, size=(2, 1))
Result("fig01", "left left", "SideBySide", caption="One & <i>two</i>",
       measures=[Measure("S/N", "less ramp", snr, paper=23.2, unit="dB")])
Result("diagram", None, shapes.draw, size=(3, 1))
End()
"""
SHAPES = """
from groundroll.flows import sketch
def draw(figure, cube=None):
    axes = sketch.canvas(figure)
    if cube:
        sketch.show(axes, cube)
    else:
        sketch.arrow(axes, sketch.box(axes, (0.5, 0.5), "in"), (2, 0.5), "label")
"""


@pytest.fixture
def top(tmp_path):
    folder = tmp_path / "a $folder with spaces é"
    papers = {
        "one": (PAPER, SHAPES),
        "two": ("import shapes\nFlow('x', None, shapes.make)\nEnd()", "make = lambda: [1.0, 2]"),
    }
    for name, (script, module) in papers.items():
        (folder / "SConstructs" / name).mkdir(parents=True)
        (folder / "SConstructs" / name / "SConstruct").write_text(IMPORTS + script)
        (folder / "SConstructs" / name / "shapes.py").write_text(module)
    (folder / "SConstruct").write_text(TOP)
    return folder


def built(arguments, folder):
    """The first target of each step that ran."""
    return set(
        re.findall(r"^\[\w+\] .*> (\S+)", shell(f"scons -Q {arguments}", folder).stdout, re.M)
    )


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.pictures = set(), "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.pictures += [value for name, value in attributes if name == "src"]

    def handle_data(self, data):
        self.text += data + "|"


def test_a_whole_build_and_its_gallery(top):
    built("-j2", top)
    out = top / "build" / "figures"
    np.testing.assert_allclose(read_rsf(out / "one/less.rsf")[0].ravel(), 1.8 * np.arange(10), 1e-6)
    assert read_rsf(out / "two/x.rsf")[0].tolist() == [1, 2]
    page = Page(out / "index.html")
    assert page.pictures == ["one/Fig/fig01.png", "one/Fig/diagram.png"]
    for text in ("A <b>paper</b>", "Figure 1 of", "One & <i>two</i>", "S/N|23.2 dB|20.0 dB"):
        assert text in page.text
    assert "i" not in page.tags
    figures = json.loads((out / "one/figures.json").read_text())["figures"]
    assert [figure["notes"] for figure in figures] == [["A made-up gather."], []]
    (width, height), plain = (Image.open(out / name).size for name in page.pictures)
    assert width == 400 and height > 100 and plain == (300, 100)
    assert float((out / "one/less.seconds").read_text()) > 0

    built("-c", top)
    left = [path for path in out.rglob("*") if path.is_file() and path.name != ".sconsign"]
    assert not left


@pytest.mark.slow
def test_only_what_depends_on_a_change_is_rebuilt(top):
    script = top / "SConstructs/one/SConstruct"
    picture = {"left.png", "fig01.result.png", "Fig/fig01.png"}
    assert built("one/fig01", top) == {"ramp.rsf", "less.rsf", *picture}
    assert built("", script.parent) == {"diagram.result.png", "Fig/diagram.png"}
    edit(script, "HEIGHT = 2\n", "# A remark.\nHEIGHT = 2\n")
    edit(script, "One &", "Uno &")
    assert built("one", top) == set()
    assert "Uno &" in Page(top / "build/figures/one/index.html").text
    edit(script, "scale=1,-0.1", "scale=1,-3")
    assert built("one", top) == {"less.rsf", *picture}
    edit(script, "HEIGHT = 2", "HEIGHT = 3")
    assert built("ramp", script.parent) == {"ramp.rsf"}


def test_quick_builds_apart_and_says_so(top):
    built("quick=y one/fig01 one", top)
    out = top / "build/figures-quick/one"
    assert read_rsf(out / "ramp.rsf")[0].shape == (2, 3)
    assert "quick=y" in Page(out / "index.html").text
    assert not (top / "build/figures").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "arguments", "message"),
    [
        ("Flow('b', 'a', 'grgain tpw=1 | grgain')", "", "sfgrgain failed"),
        ("Flow('b', 'a', 'grgian')", "", "nearest known is sfgrgain"),
        ("Flow('b', 'aa', 'grgain')", "", "unknown source aa.rsf"),
        ("Flow('b c', 'a', 'grgain')", "", "did not write c.rsf"),
        ("Flow('a', None, 'grgain')", "", "made twice"),
        ("Fetch('b', 'yilmaz25')", "", "nearest known is yilmaz-25"),
        ("", "quick=maybe", "give y or n"),
        ("", "data=nowhere", "is not a folder"),
    ],
)
def test_a_fault_gets_a_line_and_leaves_no_target(tmp_path, script, arguments, message):
    start = "Flow('a', None, lambda: Cube.gather(np.ones((2, 3)), 0.004, 10))\n"
    (tmp_path / "SConstruct").write_text(f"{IMPORTS}{start}{script}\nEnd()\n")
    done = shell(f"scons -Q {arguments}", tmp_path, check=False)
    assert done.returncode and message in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.rglob("b.rsf"))


def test_a_misspelt_setting_starts_no_build(top):
    done = shell("scons -Q quik=y", top, check=False)
    assert done.returncode and "nearest known is quick" in done.stderr
    assert not (top / "build").exists()


def test_a_python_step_in_a_parallel_build_has_room_for_lapack(tmp_path):
    step = "Flow('x', None, lambda: np.linalg.solve(2 * np.eye(400), np.ones(400)))\nEnd()"
    (tmp_path / "SConstruct").write_text(IMPORTS + step)
    shell("scons -Q -j2", tmp_path, OPENBLAS_NUM_THREADS="2")
    assert (read_rsf(next(tmp_path.rglob("x.rsf")))[0] == 0.5).all()
