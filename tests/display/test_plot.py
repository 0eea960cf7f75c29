import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from groundroll.display.plot import PlotOptions
from groundroll.display.plot.figure import draw, picture
from groundroll.display.plot.section import Section
from groundroll.errors import ParameterError
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.quality.spectra import amplitude_spectrum, fk_spectrum
from running import refusal, shell

SAMPLES = np.random.default_rng(0).standard_normal((12, 50))
OFFSETS = 10.0 * np.arange(12)
ALL_KINDS = ("image", "wiggle", "fk", "spectrum", "curve")


def section(samples=SAMPLES, x=OFFSETS, **more):
    return Section(samples, x, d1=0.004, **more)


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]


def images(*sections, **options):
    return [axes.images[0].get_array() for axes in draw(sections, PlotOptions(**options)).axes]


def test_a_plane_wave_peaks_at_its_frequency_and_wavenumber_across_a_gap():
    x = np.r_[-300:-40:10, 50:310:10].astype(float)
    wave = np.cos(2 * np.pi * 20 * (0.004 * np.arange(250) - x[:, None] / 800))
    wavenumbers, frequencies, amplitudes = fk_spectrum(wave, 0.004, x, [np.arange(len(x))])
    k, f = np.unravel_index(amplitudes.argmax(), amplitudes.shape)
    assert (wavenumbers[k], frequencies[f]) == pytest.approx((20 / 800, 20), rel=0.02)
    frequencies, amplitudes = amplitude_spectrum(wave, 0.004)
    assert frequencies[amplitudes.argmax()] == 20


@pytest.mark.parametrize("gain", [{}, {"agc": 0.05}, {"tpow": 2, "balance": True}])
def test_panels_share_one_scale_unless_told_otherwise(gain):
    pair = section(), section(SAMPLES / 4)
    first, second = images(*pair, pclip=100, **gain)
    assert np.allclose(second, first / 4, atol=1e-6)
    assert np.allclose(*images(*pair, scale="each", **gain), atol=1e-6)


@pytest.mark.parametrize("x", [np.r_[-500:-200:50, 250:550:50], np.arange(600, 0, -50)])
@pytest.mark.parametrize("spaced", [False, True])
def test_ticks_and_marks_stand_at_true_offsets(x, spaced):
    samples = np.zeros((12, 50))
    samples[x == 400] = 1
    options = PlotOptions(spaced=spaced, point=(0.1, 400), size=(12, 3))
    (axes,) = draw([section(samples, x.astype(float))], options).axes
    left, right = axes.images[0].get_extent()[:2]
    row = np.ma.filled(axes.images[0].get_array()[0], 0)
    bright = left + (right - left) * (np.flatnonzero(row == 1).mean() + 0.5) / len(row)
    ticks = {tick.get_text(): tick.get_position()[0] for tick in axes.get_xticklabels()}
    assert ticks["400"] == pytest.approx(bright, abs=0.02)
    assert axes.lines[0].get_xdata()[0] == pytest.approx(bright, abs=0.02)


def test_a_window_keeps_the_true_times():
    (axes,) = draw([section()], PlotOptions(min1=0.1, max1=0.14, min2=20, max2=50)).axes
    assert axes.images[0].get_array().shape == (11, 4)
    assert axes.get_ylim() == pytest.approx((0.142, 0.098))


def test_text_is_never_mathematics_or_markup():
    odd = ["$\\frac{", "_a $x^2$", "</text>&é\x07\udc80"]
    options = PlotOptions(kind=("image", "spectrum"), titles=odd, title=odd[0], note=odd[1])
    found = texts(picture([section()] * 3, options, "svg"))
    assert found.count(odd[0]) == found.count(odd[1]) == 3
    assert sum(text.startswith("</text>&é") for text in found) == 2


@pytest.mark.parametrize(
    "samples",
    [np.ones((1, 1)), np.zeros((2, 3)), SAMPLES[:3] * 1e-30, SAMPLES[:3] * 1e30],
    ids=["one", "zeros", "tiny", "huge"],
)
@pytest.mark.filterwarnings("error")
def test_degenerate_gathers_are_drawn(samples):
    shown = section(samples, np.zeros(len(samples)), mask=np.ones(samples.shape))
    content = picture([shown], PlotOptions(kind=ALL_KINDS, agc=0.1, dpi=20))
    assert Image.open(io.BytesIO(content)).format == "PNG"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"box": (1, 2, 3)}, "4 numbers"),
        ({"min1": 9}, "runs from 0 to 0.196"),
        ({"color": "grey_scale"}, "nearest"),
        ({"size": (40, 40), "dpi": 1200}, "too large"),
    ],
)
def test_impossible_pictures_are_refused(options, words):
    with pytest.raises(ParameterError, match=words):
        picture([section()], PlotOptions(**options))


def test_before_after_and_removed_from_a_pipe(tmp_path):
    shell("sfgrsynth nx=40 nt=200 signal=s.rsf | sfgrplot signal=s.rsf > a.png", tmp_path)
    pixels = np.asarray(Image.open(tmp_path / "a.png").convert("L"), float) - 128
    data, signal, removed = (part[100:-100, 110:-60] for part in np.array_split(pixels, 3, axis=1))
    width = min(part.shape[1] for part in (data, signal, removed))
    whole, parts = data[:, :width].ravel(), (signal[:, :width] + removed[:, :width]).ravel()
    assert np.corrcoef(whole, parts)[0, 1] > 0.95 and 3 < signal.std() < removed.std()


def test_the_program_finds_shots_and_offsets_in_trace_headers(tmp_path):
    shell(
        "sfgrsynth nx=21 nt=50 y0=700 dx=100 shots=3 tfile=h.rsf groundroll=g.rsf > d.rsf; "
        "sfgrplot < d.rsf gather=3,1 panels=g.rsf mask=none:g.rsf titles=A:B:C:D file=a.svg",
        tmp_path,
    )
    found = texts((tmp_path / "a.svg").read_bytes())
    assert {"A", "D", "Offset (m)", "Time (s)", "-1000"} <= set(found) and "500" not in found


def test_curves_other_axes_and_refusals(tmp_path):
    write_rsf(tmp_path / "loss.rsf", np.exp(SAMPLES[:2]), [Axis(50, 1, 1, "Epoch"), Axis(2)])
    write_rsf(tmp_path / "other.rsf", SAMPLES)
    shell("sfgrplot < loss.rsf kind=curve log=y titles=a:b > a.pdf", tmp_path)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert "must match" in refusal("sfgrplot < loss.rsf signal=other.rsf file=b.png", tmp_path)
    assert "has 1" in refusal("sfgrplot < loss.rsf gather=2 file=b.png", tmp_path)
    assert not (tmp_path / "b.png").exists()
