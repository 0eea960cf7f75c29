"""The table of dispersion picks: as the programs write it, and as other packages take it."""

from pathlib import Path

import numpy as np
import pytest

import groundroll
import manual
from groundroll import FormatError, make_shot, read_dispersion
from in_process import run

pytestmark = pytest.mark.usefixtures("in_folder")
PAGE = (manual.ROOT / "docs" / "dispersion.md").read_text(encoding="utf-8")


def test_picks_lie_on_the_line_in_the_input_s_unit():
    run("sfgrsynth nx=48 nt=400 shots=2 modes=1 tfile=h.rsf > line.rsf")
    run("sfvelpick key=fldr modes=m.tsv < line.rsf > v.rsf")
    picks, true = read_dispersion("m.tsv"), make_shot(nx=48, nt=400, modes=1).modes[0]
    assert (
        np.mean(np.abs(picks.velocity - true.phase_velocity(picks.frequency)) < 2 * picks.error)
        > 0.85
    )
    for shot in groundroll.open_survey("line.rsf"):
        own = picks[picks.gather == shot.name]
        assert set(np.sign(own.offset)) == {-1, 1}
        assert own.x - own.offset == pytest.approx(shot.placement.sources[0, 0], abs=0.02)

    run("sfgrsynth nx=48 nt=400 modes=1 > shot.rsf")
    run("sfvelpick xunit=ft modes=ft.tsv < shot.rsf > v.rsf")
    feet = read_dispersion("ft.tsv")
    assert (
        Path("ft.tsv").read_text().splitlines()[0].endswith("Hz and ft") and np.isnan(feet.x).all()
    )
    assert np.median(feet.velocity / true.phase_velocity(feet.frequency)) == pytest.approx(
        1, abs=0.01
    )


def test_a_table_from_a_spreadsheet_an_empty_one_and_a_later_one():
    Path("m.csv").write_text("Gather;Mode;Frequency (Hz);Velocity;Error\r\n7,0;1;12,5;310,25;\r\n")
    (pick,) = read_dispersion("m.csv")
    assert (pick.gather, pick.frequency, pick.velocity) == ("7", 12.5, 310.25) and np.isnan(
        pick.error
    )
    title = "# groundroll dispersion curves, version {}\ngather\tmode\tfrequency\tvelocity\n"
    Path("m.tsv").write_text(title.format(1))
    assert len(read_dispersion("m.tsv")) == 0
    Path("m.tsv").write_text(title.format(3))
    with pytest.raises(FormatError, match="upgrade"):
        read_dispersion("m.tsv")


def recipe(package):
    """Run the page's commands, then its example for this package. Returns the example's names."""
    pytest.importorskip(package)
    for command in manual.blocks(PAGE, "sh")[0].splitlines():
        run(command)
    exec(manual.blocks(PAGE, "python", package)[0], names := {})
    return names


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_swprocess_finds_our_curve_in_the_removed_part():
    names, picks = recipe("swprocess"), read_dispersion("modes.tsv")
    frequencies = names["image"].frequencies
    ours = np.interp(frequencies, picks.frequency, picks.velocity)
    assert len(ours) > 20 and np.mean(np.abs(names["peaks"] / ours - 1) < 0.02) > 0.9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_evodcinv_fits_our_curve(monkeypatch):
    monkeypatch.setattr(np, "Inf", np.inf, raising=False)  # So that the example's is undone.
    names = recipe("evodcinv")
    from disba import PhaseDispersion

    curve = names["curve"]
    fitted = PhaseDispersion(*names["result"].model.T)(curve.period).velocity
    assert np.median(np.abs(fitted / curve.data - 1)) < 0.02
