"""sfpefsep: its equations, its accuracy, its saved filters and its program."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import scipy.fft

import groundroll
import reference
from groundroll.errors import FormatError, GroundrollError, ParameterError
from groundroll.formats.rsf import read_rsf
from groundroll.gather import Gather
from groundroll.methods.pefsep import METHOD, problem
from groundroll.methods.pefsep.estimation import Grid, estimate_pef
from groundroll.methods.pefsep.filter_file import FilterFile, FilterWriter
from groundroll.methods.pefsep.solvers import solve_explicit, solve_spitz, stable_damping
from groundroll.separator.contract import Separator
from groundroll.separator.method import Context
from groundroll.synthetic import make_line, make_shot
from reference import load_case, needs_shared, snr
from running import refusal, shell

SMALL = {"nx": 48, "nt": 350}
BAND = {"fcut": 27, "vcone": 1000}


def pefsep(gather, **options):
    return groundroll.separate(gather, method="pefsep", **options)


@pytest.fixture(scope="module")
def shot():
    return make_shot(seed=1, **SMALL)


@pytest.fixture(scope="module")
def saved(shot, tmp_path_factory):
    """The shot's default result, and the file of its filters."""
    result = pefsep(shot.gather, outputs=("savefilters",))
    path = tmp_path_factory.mktemp("pef") / "filters.npz"
    writer = FilterWriter(path)
    writer.add("1", 1, result.findings[0].attachments["savefilters"])
    writer.close()
    return result, path


class TestEquations:
    """Against dense algebra, on a panel small enough for it."""

    @pytest.fixture
    def parts(self):
        times, traces = np.ogrid[:24, :8]
        noise = 2 * np.cos(0.6 * times - 1.5 * traces).astype("f4")
        data = noise + np.random.default_rng(0).standard_normal(noise.shape).astype("f4")
        grid, floor = Grid(np.ones((1, 8), bool)), np.full_like(data, 0.5)
        pefs = [
            estimate_pef(panel, grid, grid.stencil(3, 3), (16, 4), floor, (8, 2))
            for panel in (noise, data)
        ]
        units = np.eye(data.size, dtype="f4").reshape(-1, *data.shape)
        matrices = [np.array([pef.forward(u).ravel() for u in units], float).T for pef in pefs]
        return data, pefs, matrices

    @staticmethod
    def closed_form(n, s, data, eps):
        """Equation A-3."""
        return np.linalg.solve(n.T @ n + eps**2 * s.T @ s, n.T @ n @ data.ravel())

    def test_equation_3(self, parts):
        data, pefs, (n, s) = parts
        signal = solve_explicit(*pefs, data, np.zeros_like(data), 0.7, 200)
        assert snr(self.closed_form(n, s, data, 0.7), signal.ravel()) > 60

    @pytest.mark.parametrize("damping", [1.0, 0.8, None])
    def test_equation_7_and_its_stable_forms_solve_equation_5(self, parts, damping):
        data, pefs, (n, d) = parts
        signal = solve_spitz(*pefs, np.ones_like(data), data, data / 2, 0.7, 400, damping)
        assert snr(self.closed_form(n, d @ np.linalg.inv(n), data, 0.7), signal.ravel()) > 60

    def test_unstable_division_is_detected(self, parts):
        data, (_, sound), _ = parts

        def damping_for(pole):
            coefficients = np.ones((3, 2, 8), "f4") * np.array([[1], [-pole]], "f4")
            stencil, gain = np.array([[0, 0, 0], [1, 0, 0]]), np.ones_like(data)
            pef = replace(sound, stencil=stencil, coefficients=coefficients, gain=gain)
            return stable_damping(pef, np.full_like(data, 3))

        assert damping_for(0.5) == 1
        assert 1.15 * damping_for(1.15) < 1.02
        assert damping_for(1e3) is None


def test_falls_back_when_no_damping_helps(shot, monkeypatch):
    monkeypatch.setattr(problem, "stable_damping", lambda *_: None)
    result = pefsep(shot.gather, passes=0, niter=30, **BAND)
    assert result.estimates["solved"] == "stable"
    wanted = pefsep(shot.gather, passes=0, niter=30, form="stable", **BAND)
    np.testing.assert_array_equal(result.signal, wanted.signal)


@needs_shared
@pytest.mark.parametrize(
    ("name", "lowcut"), [("split-spread", 3.0), ("receiver-line", 4.1), ("scattered", 3.5)]
)
def test_beats_the_tuned_lowcut_and_keeps_low_frequencies(name, lowcut):
    case = reference.load_case(name)
    signal = pefsep(replace(case.gather, velocity=None)).signal
    assert snr(case.signal, signal) > lowcut + 6
    count = round(20 / case.gather.nyquist * case.gather.nsamples)
    assert snr(*(scipy.fft.dct(panel)[:, :count] for panel in (case.signal, signal))) > 4


@needs_shared
def test_true_noise_as_the_model():
    case = reference.load_case("split-spread")
    assert (
        snr(case.signal, pefsep(case.gather, model=case.gather.samples - case.signal).signal) > 18
    )


@needs_shared
@pytest.mark.parametrize("name", reference.FIELD_RECORDS)
def test_field_records_lose_energy_but_not_all(name):
    gather = reference.load_field(name)
    gather = gather.with_samples(gather.samples[:, : round(2.1 / gather.dt)])
    signal = pefsep(gather, passes=2).signal
    before, after = (np.linalg.norm(x.astype(float), axis=1) for x in (gather.samples, signal))
    ratios = after[gather.live] / before[gather.live]
    assert ratios.max() < 1.2 and np.median(ratios) > 0.03
    # Without a gain, the first breaks are nearly all of a trace, and they stay.
    before, after = (np.linalg.norm(x * gather.times, axis=1) for x in (gather.samples, signal))
    assert (after[gather.live] / before[gather.live]).min() < 0.9


def test_a_gather_with_no_noise_is_left_alone(shot):
    assert snr(shot.signal, pefsep(shot.gather.with_samples(shot.signal)).signal) > 25


@pytest.mark.parametrize(
    "options", [{"form": "stable"}, {"form": "explicit"}, {"noisemodel": "radon"}], ids=str
)
def test_other_forms_and_models_do_as_well(shot, saved, options):
    result = pefsep(shot.gather, **options)
    assert not np.array_equal(result.signal, saved[0].signal)
    assert snr(shot.signal, result.signal) > snr(shot.signal, saved[0].signal) - 2 > 6


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (-1e12, 0), (1e-12, 4)])
def test_a_model_needs_neither_the_scale_nor_the_phase_of_the_noise(shot, factor, shift):
    model = factor * np.roll(shot.groundroll, shift, axis=1)
    assert snr(shot.signal, pefsep(shot.gather, model=model).signal) > 12


def test_a_nearly_dead_trace_stays_so(shot):
    samples = shot.gather.samples.copy()
    samples[20] *= 1e-4
    signal = pefsep(shot.gather.with_samples(samples), passes=1, **BAND).signal
    assert np.linalg.norm(signal[20]) < 1.2 * np.linalg.norm(samples[20])


def test_a_silent_model_removes_nothing(shot):
    assert not pefsep(shot.gather, model=np.zeros_like(shot.signal)).noise.any()


def test_eps_trades_noise_for_signal(shot):
    gentle, harsh = (pefsep(shot.gather, eps=eps, passes=1, **BAND).signal for eps in (0.3, 3))
    assert np.linalg.norm(harsh) < 0.9 * np.linalg.norm(gentle)


def test_3d_filters_span_ragged_lines_with_dead_traces():
    patch = make_shot(nx=36, nt=300, ny=3, dy=20, y0=40, dead=0.05)
    kept = np.r_[2:72, 75:108]
    result = pefsep(patch.gather.take(kept), outputs=("savefilters",), **BAND)
    filters = result.findings[0].attachments["savefilters"]
    assert np.abs(filters.noise.coefficients[:, filters.noise.stencil[:, 1] != 0]).max() > 0.1
    assert snr(patch.signal[kept], result.signal) > 6


def test_saved_filters_keep_their_spacing_on_a_denser_line(tmp_path):
    dense = make_shot(seed=1, nx=240, dx=4, nt=300)
    for source in (dense.gather, dense.gather.take(np.arange(0, 240, 5))):
        writer = FilterWriter(path := tmp_path / f"{source.ntraces}.npz")
        found = pefsep(source, outputs=("savefilters",)).findings[0]
        writer.add("1", 1, found.attachments["savefilters"])
        writer.close()
        assert snr(dense.signal, pefsep(dense.gather, filters=str(path)).signal) > 8


@pytest.mark.parametrize("dt", [0.00025, 0.002])
def test_sampling_does_not_matter(dt):
    fine = make_shot(seed=1, nx=48, nt=round(1.5 / dt), dt=dt, t0=-0.1)
    assert snr(fine.signal, pefsep(fine.gather).signal) > 8


@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_scaling_the_input_scales_the_output(shot, saved, factor):
    scaled = pefsep(shot.gather.with_samples(shot.gather.samples * np.float32(factor)))
    assert snr(saved[0].signal, scaled.signal / np.float64(factor)) > 40


@pytest.mark.parametrize("shape", [(3, 1), (3, 2), (4, 9), (5, 60), (40, 17)])
@pytest.mark.parametrize("kind", ["random", "constant", "spike"])
@pytest.mark.parametrize("options", [{}, {"noisemodel": "radon", "gate": False}], ids=str)
def test_degenerate_gathers_stay_bounded(shape, kind, options):
    samples = (
        np.random.default_rng(0).standard_normal(shape) if kind == "random" else np.ones(shape)
    )
    if kind == "spike":
        samples[:, 1:] = 0
    offsets = 10.0 * (np.arange(shape[0]) // 2)
    for t0 in (-1, 0.5):
        signal = pefsep(Gather(samples, 0.004, offsets, t0), passes=1, **options).signal
        assert np.linalg.norm(signal) < 1.5 * np.linalg.norm(samples)


def test_a_warm_start_matches_a_cold_one_in_half_the_passes():
    context, warm = Context(), Separator(METHOD, {"warm": True})
    shots = list(make_line(shots=3, **SMALL))
    results = [warm(each.gather, context) for each in shots]
    assert [result.estimates["solved"] for result in results] == ["helix", "warm", "warm"]
    cold = pefsep(shots[2].gather)
    assert snr(shots[2].signal, results[2].signal) > snr(shots[2].signal, cold.signal) - 1


def test_saved_filters_repeat_the_result_and_are_linear(shot, saved):
    result, path = saved
    whole, reflections, rest = (
        pefsep(shot.gather.with_samples(part), filters=path).signal
        for part in (shot.gather.samples, shot.signal, shot.gather.samples - shot.signal)
    )
    assert snr(result.signal, whole) > 18
    assert snr(whole, reflections + rest) > 25


def test_saved_filters_serve_another_spread(saved):
    other = make_shot(seed=1, nx=40, x0=-310, nt=300)
    assert snr(other.signal, pefsep(other.gather, filters=saved[1], passes=2).signal) > 7


def altered(path, target, name, change):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w") as copy:
        for member in source.namelist():
            content = io.BytesIO(source.read(member))
            if member == f"{name}.npy":
                array, content = change(np.load(content)), io.BytesIO()
                np.save(content, array)
            copy.writestr(member, content.getvalue())
    return str(target)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("version", lambda _: 2, "has version 2"),
        ("format", lambda _: "other", "something else"),
        ("gathers", lambda names: names.astype(object), "damaged"),
        ("0/noise_stencil", lambda lags: -lags, "damaged"),
        ("0/noise_stencil", lambda lags: lags * 10**6, "damaged"),
        ("0/noise_stencil", lambda lags: lags[:, :2], "damaged"),
        ("0/signal_gain", lambda gain: gain[1:], "damaged"),
        ("0/signal_coefficients", lambda values: values * np.nan, "damaged"),
        ("0/numbers", lambda numbers: 0 * numbers, "damaged"),
        ("0/offsets", lambda offsets: offsets[0], "damaged"),
    ],
)
def test_a_spoilt_file_is_refused(saved, tmp_path, name, change, message):
    with pytest.raises(FormatError, match=message):
        FilterFile(altered(saved[1], tmp_path / "f.npz", name, change)).filters_for("1", 1)


def test_a_cut_or_missing_file_is_refused(saved, tmp_path):
    (tmp_path / "cut.npz").write_bytes(saved[1].read_bytes()[:5000])
    for name in ("cut.npz", "absent.npz", ""):
        with pytest.raises(GroundrollError, match="filters="):
            FilterFile(str(tmp_path / name))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fcut": 200}, "Nyquist, 125"),
        ({"fcut": 30, "ftop": 20}, "below fcut"),
        ({"size": (7, 4)}, "odd"),
        ({"size": (40, 9)}, "over 128"),
        ({"rect": 5}, "two numbers"),
        ({"vcone": 0.001}, "implausible"),
    ],
)
def test_bad_options_are_refused(shot, options, message):
    with pytest.raises(ParameterError, match=message):
        pefsep(shot.gather, **options)


def test_the_program_saves_and_loads_each_gathers_filters(tmp_path):
    shell(
        "sfgrsynth nx=48 nt=350 shots=2 move=30 signal=true.rsf groundroll=roll.rsf > in.rsf &&"
        "sfpefsep < in.rsf model=roll.rsf savemodel=m.rsf savefilters=f.npz > a.rsf &&"
        "sfpefsep < in.rsf filters=f.npz model=roll.rsf jobs=2 noise=n.rsf > b.rsf",
        tmp_path,
    )
    data, truth, roll, model, first, again, noise = (
        read_rsf(tmp_path / f"{name}.rsf")[0] for name in ("in", "true", "roll", "m", "a", "b", "n")
    )
    assert snr(truth, first) > 12 and snr(roll, model) > 20
    assert min(snr(first[k], again[k]) for k in (0, 1)) > 20
    assert snr(data, again + noise) > 100
    with np.load(tmp_path / "f.npz") as archive:
        assert archive["gathers"].tolist() == ["1", "2"]
    assert "work below" in refusal("sfpefsep < in.rsf filters=f.npz ftop=100 > c.rsf", tmp_path)


@needs_shared
@pytest.mark.slow
def test_the_flat_apex_on_a_distant_line_is_not_spared_as_a_bright_reflection():
    case = load_case("patch-3d")
    assert snr(case.signal, pefsep(case.gather).signal) > 11.5


def test_nor_is_a_loud_apex_on_a_single_line():
    shot = make_shot("receiver-line", nx=72, x0=-900, y0=600)
    assert snr(shot.signal, pefsep(shot.gather).signal) > 3


def test_the_flat_top_of_ground_roll_on_a_distant_line_is_no_bright_reflection():
    shot = make_shot(nt=600, y0=600, nx=60, seed=1, scatter=3)
    gather = replace(shot.gather, velocity=None)
    assert snr(shot.signal, groundroll.separate(gather, method="pefsep").signal) > 4
