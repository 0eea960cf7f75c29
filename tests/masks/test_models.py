"""The three pretrained models, with their real weights."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import groundroll
import reference
from closed_forms import awkward_gathers
from groundroll.errors import DataError, GroundrollWarning
from groundroll.formats.rsf import read_rsf
from groundroll.masks.example import Example
from groundroll.masks.finder import find_mask
from groundroll.masks.options import DETECTOR, MATCHER, REVISIONS, SEGMENTER, MaskOptions
from groundroll.masks.pretrained import ModelError, load_model
from groundroll.synthetic import make_shot
from regions import iou, true_region
from running import refusal, shell

pytest.importorskip("torch")
pytest.importorskip("transformers")
hub = pytest.importorskip("huggingface_hub")

SHOT = make_shot(seed=1)
REGION = true_region(SHOT.gather.samples, SHOT.signal)
LEFT = SHOT.gather.offsets < 0


@cache
def download(name):
    """The model's folder, or why there is none. Only a failed download excuses a test."""
    try:
        hub.hf_hub_download(name, "config.json", revision=REVISIONS[name])
        return Path(hub.hf_hub_download(name, "model.safetensors", revision=REVISIONS[name])).parent
    except Exception as error:
        return f"{name} cannot be downloaded: {type(error).__name__}"


def require(*names):
    for name in names:
        if isinstance(found := download(name), str):
            pytest.skip(found)
    return found


def small(**options):
    require(SEGMENTER)
    return find_mask(SHOT.gather, MaskOptions(size=224, **options))


@pytest.mark.slow
@reference.needs_shared
@pytest.mark.parametrize(
    ("name", "floor"), [("split-spread", 8), ("receiver-line", 6), ("scattered", 7)]
)
def test_defaults_on_the_reference_gathers(name, floor):
    require(SEGMENTER)
    case = reference.load_case(name)
    data, dt, offsets = case.gather.samples, case.gather.dt, case.gather.offsets
    result = groundroll.separate(
        data, dt=dt, offsets=offsets, method="lvmlra", outputs=("maskout",)
    )
    assert iou(result.panels["maskout"], true_region(data, case.signal)) > 0.7
    assert reference.snr(case.signal, result.signal) > floor


@pytest.mark.slow
def test_an_outline_leaves_out_the_faint_flanks():
    require(SEGMENTER)
    shot = make_shot("split-spread", seed=11)
    assert iou(find_mask(shot.gather), true_region(shot.gather.samples, shot.signal)) > 0.7


def test_no_prompt_finds_the_cone_repeatably_with_one_load():
    from groundroll.masks.segmenter import load_segmenter

    mask = small()
    loads = load_segmenter.cache_info().misses
    assert iou(mask, REGION) > 0.75
    np.testing.assert_array_equal(small(), mask)
    assert load_segmenter.cache_info().misses == loads


def test_an_outline_that_misses_the_apex_is_mended(monkeypatch):
    from groundroll.masks.segmenter import Segmenter

    outline = Segmenter.outline
    below_apex = np.arange(224)[:, None] > 12
    monkeypatch.setattr(Segmenter, "outline", lambda *given: outline(*given) & below_apex)
    assert small()[58:62, :25].min() > 0.9


def test_points_pick_one_flank_or_both():
    both = small(tpoint=(1.3, 1.3), xpoint=(-450, 450))
    assert iou(both, REGION) > 0.7
    one = small(tpoint=(1.3,), xpoint=(-450,), tavoid=(1.3, 2.2), xavoid=(450, 800))
    assert iou(one[LEFT], REGION[LEFT]) > 0.6
    assert (one[~LEFT] > 0.5).sum() < 0.3 * REGION[~LEFT].sum()


def test_a_box_holds_its_mask():
    mask = small(tbox=(1, 3), xbox=(0, 1200))
    boxed = ~LEFT[:, None] & (SHOT.gather.times > 1)
    assert iou(mask, REGION & boxed) > 0.7
    assert not mask[:40].any()


def test_a_box_around_everything_marks_the_cone_and_not_its_surroundings():
    assert iou(small(tbox=(0, 3), xbox=(-2000, 2000)), REGION) > 0.7


@pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
def test_prompts_that_all_miss_are_refused():
    with pytest.raises(DataError, match="beyond the offsets"):
        small(tpoint=(1,), xpoint=(5000,))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
def test_awkward_gathers_get_a_mask_from_the_model():
    require(SEGMENTER)
    for name, gather in awkward_gathers().items():
        mask = find_mask(gather, MaskOptions(size=112))
        assert mask.shape == gather.samples.shape and 0 <= mask.min() <= mask.max() <= 1, name


@pytest.mark.slow
def test_an_example_marks_what_the_user_marked():
    require(MATCHER)
    other = make_shot(seed=2)
    marked = true_region(other.gather.samples, other.signal)
    for mask, wanted in ((marked, REGION), (~marked, ~REGION)):
        example = Example(other.gather.samples, other.gather.dt, mask)
        assert iou(find_mask(SHOT.gather, MaskOptions(size=224), example), wanted) > 0.7


@pytest.mark.slow
def test_the_detector_reads_words_and_places_boxes():
    require(DETECTOR)
    from groundroll.masks.detector import detect, load_detector

    rows, columns = np.mgrid[:200, :200]
    picture = np.ones((200, 200, 3))
    picture[np.hypot(rows - 50, columns - 140) < 30] = (1, 0, 0)
    picture[120:180, 20:80] = (0, 0, 1)
    for words, box in (("a red circle", (110, 20, 170, 80)), ("a blue square", (20, 120, 80, 180))):
        boxes, _ = detect(*load_detector(DETECTOR, "auto"), picture, words)
        np.testing.assert_allclose(boxes[0], box, atol=6)


@pytest.mark.slow
def test_a_text_prompt_gives_a_mask_and_admits_to_guessing():
    require(DETECTOR)
    with pytest.warns(GroundrollWarning, match="a guess"):
        mask = small(text="a yellow cone")
    assert REGION[mask > 0.5].mean() > 0.7


def test_folders_that_hold_no_such_model_are_refused(tmp_path):
    folder = require(MATCHER)

    def message(path, kind="Dinov2Model"):
        with pytest.raises(ModelError, match="model=none") as caught:
            load_model("matcher", str(path), kind, "cpu")
        assert "\n" not in str(caught.value)
        return str(caught.value)

    assert "no such folder" in message(tmp_path / "absent")
    assert f"matcher={tmp_path}" in message(tmp_path)
    assert "dinov2 model, not sam" in message(folder, "SamModel")
    shutil.copy(folder / "config.json", tmp_path)
    (tmp_path / "pytorch_model.bin").write_bytes(b"a pickle, which is never opened")
    assert "model.safetensors" in message(tmp_path)
    (tmp_path / "model.safetensors").symlink_to(folder / "model.safetensors")
    deeper = json.loads((folder / "config.json").read_text()) | {"num_hidden_layers": 13}
    (tmp_path / "config.json").write_text(json.dumps(deeper))
    assert "lacks weights" in message(tmp_path)


@pytest.mark.slow
def test_programs_take_folders_units_and_examples(tmp_path):
    segmenter, matcher = require(SEGMENTER), require(MATCHER)
    shell("sfgrsynth seed=1 > shot.rsf; sfgrsynth seed=1 shots=2 signal=s.rsf > two.rsf", tmp_path)
    in_km = "xunit=km dx=0.02 x0=-1.19 tpoint=1.3,1.3 xpoint=-0.45,0.45"
    done = shell(f"sfgrmask model={segmenter} size=224 {in_km} < shot.rsf > mask.rsf", tmp_path)
    assert done.stderr == ""
    assert iou(read_rsf(tmp_path / "mask.rsf")[0], REGION) > 0.7
    example = f"matcher={matcher} size=224 example=shot.rsf examplemask=mask.rsf"
    shell(f"sflvmlra {example} < two.rsf > out.rsf", tmp_path)
    truth, out = (read_rsf(tmp_path / name)[0] for name in ("s.rsf", "out.rsf"))
    assert reference.snr(truth[1], out[1]) > 8


@pytest.mark.slow
def test_a_model_that_cannot_be_had_is_one_clear_line(tmp_path):
    shell("sfgrsynth nx=24 nt=200 > shot.rsf", tmp_path)
    offline = {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": str(tmp_path / "empty")}
    line = refusal("sflvmlra maskout=mask.rsf < shot.rsf > signal.rsf", tmp_path, **offline)
    assert all(choice in line for choice in (SEGMENTER, MATCHER, DETECTOR, "model=none"))
    assert not (tmp_path / "mask.rsf").exists()


def test_a_model_that_cannot_be_loaded_stops_a_batch_at_once(tmp_path):
    shell("sfgrsynth nx=24 nt=200 shots=12 > shots.rsf", tmp_path)
    line = refusal(
        "sfgrbatch input=shots.rsf output=clean.rsf flow='sflvmlra model=./absent' jobs=1", tmp_path
    )
    assert "cannot load model=./absent" in line and "passed" not in line
    assert not list(tmp_path.glob("clean*"))


@pytest.mark.parametrize(
    ("given", "name", "revision"),
    [
        *((name, name, REVISIONS[name]) for name in (SEGMENTER, MATCHER, DETECTOR)),
        (f"{MATCHER}@v2", MATCHER, "v2"),
        ("someone/other", "someone/other", "main"),
    ],
)
def test_the_cache_and_the_hub_are_asked_for_one_revision(monkeypatch, given, name, revision):
    asked = []

    def absent(name, file, **settings):
        asked.append((name, settings["revision"]))
        raise OSError("not there")

    monkeypatch.setattr("huggingface_hub.try_to_load_from_cache", absent)
    monkeypatch.setattr("huggingface_hub.hf_hub_download", absent)
    with pytest.raises(ModelError):
        load_model("matcher", given, "Dinov2Model", "cpu")
    assert asked == [(name, revision)] * 2
