"""The prompts and models of a mask."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import LENGTH, VELOCITY, Options, option
from groundroll.separator.method import Attachment
from groundroll.separator.options import ScaleOptions

NO_MODEL = "none"
SEGMENTER = "facebook/sam-vit-base"
MATCHER = "facebook/dinov2-small"
DETECTOR = "google/owlvit-base-patch32"
REVISIONS = {
    SEGMENTER: "70c1a07f894ebb5b307fd9eaaee97b9dfc16068f",
    MATCHER: "ed25f3a31f01632728cabb09d1542f84ab7b0056",
    DETECTOR: "cbc355fb364588351c5d51c7f74465e8e7ec6f72",
}
"""The commits that were tested, so that a change on the hub cannot change a result."""
CHOICES = (
    f"the choices are model={SEGMENTER} (points, boxes or no prompt), matcher={MATCHER} "
    f"(example=), detector={DETECTOR} (text=), a folder that holds such a model, or model=none, "
    "which needs no download and no PyTorch"
)
MOST_PROMPTS = 64

_READ_PANELS = "groundroll.masks.example:read_panels"
EXAMPLE_INPUTS = (
    Attachment("example", "image prompt: RSF file of a gather like the input's", _READ_PANELS),
    Attachment("examplemask", "RSF file of that gather's mask, 0 to 1", _READ_PANELS),
)

Numbers = tuple[float, ...] | None


@dataclass(frozen=True)
class MaskOptions(Options):
    model: str = option(
        SEGMENTER, "Segment Anything, by name[@revision] or folder; none uses attributes"
    )
    tpoint: Numbers = option(None, "times of points on the ground roll", unit="s")
    xpoint: Numbers = option(None, "offsets of those points", unit=LENGTH)
    tavoid: Numbers = option(None, "times of points off the ground roll", unit="s")
    xavoid: Numbers = option(None, "offsets of those points", unit=LENGTH)
    tbox: Numbers = option(None, "first and last time of each box around ground roll", unit="s")
    xbox: Numbers = option(None, "first and last offset of each box", unit=LENGTH)
    text: str | None = option(None, "words that describe the ground roll")
    matcher: str = option(MATCHER, "DINOv2 model for example=, by name[@revision] or folder")
    detector: str = option(DETECTOR, "OWL-ViT model for text=, by name[@revision] or folder")
    vroll: float | None = option(
        None,
        "no ground roll is faster than this; found from the data, up to 0.72 vscale",
        unit=VELOCITY,
        above=0,
    )
    fsplit: float | None = option(
        None, "top of the ground roll's main band; found from the data", unit="Hz", above=0
    )
    render: str = option(
        "mixed", "what the model sees", choices=("mixed", "attributes", "amplitude")
    )
    size: int = option(448, "pixels along a side of that picture", minimum=112, maximum=1024)
    device: str = option("auto", "where models run: cpu, cuda, cuda:N or mps")

    @property
    def uses_model(self) -> bool:
        return self.model.lower() != NO_MODEL

    @property
    def prompts(self) -> list[str]:
        """The names of the prompts that were given."""
        names = ("tpoint", "tavoid", "tbox", "text")
        return [name for name in names if getattr(self, name) not in (None, ())]

    def check(self) -> None:
        for kind in ("point", "avoid", "box"):
            times, offsets = getattr(self, f"t{kind}") or (), getattr(self, f"x{kind}") or ()
            if len(times) != len(offsets):
                raise ParameterError(
                    f"t{kind}= has {len(times)} values and x{kind}= has {len(offsets)}; give an "
                    "offset for each time"
                )
            if len(times) > MOST_PROMPTS:
                raise ParameterError(
                    f"t{kind}= has {len(times)} values; use {MOST_PROMPTS} or less"
                )
        for name, edges in (("tbox", self.tbox or ()), ("xbox", self.xbox or ())):
            if len(edges) % 2 or any(a == b for a, b in zip(edges[::2], edges[1::2])):
                raise ParameterError(f"{name}= needs two different values a box, as {name}=0,2")
        for name in ("text", "model", "matcher", "detector"):
            if (words := getattr(self, name)) is not None and not words.strip():
                raise ParameterError(f"{name}= is empty; give it a value, or leave it out")
        if self.prompts and not self.uses_model:
            raise ParameterError(f"model=none cannot follow {self.prompts[0]}=; drop one of them")


@dataclass(frozen=True)
class MaskRunOptions(ScaleOptions):
    example: str | None = option(None, EXAMPLE_INPUTS[0].help)
    examplemask: str | None = option(None, EXAMPLE_INPUTS[1].help)
    jobs: int | None = option(None, "cores for the model; default all", minimum=1, maximum=4096)
    verb: bool = option(False, "print what was found")
