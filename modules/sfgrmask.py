"""A soft mask of the ground roll, found by a pretrained vision model."""

from groundroll.cli.program import Program
from groundroll.masks.options import MaskOptions, MaskRunOptions
from groundroll.reading.options import GeometryOptions

main = Program(
    name="sfgrmask",
    summary="Mark the ground roll with a soft mask from 0 to 1, using a vision model.",
    synopsis="< data.rsf > mask.rsf [offset=offsets.rsf | tfile=h.rsf]",
    description="""
        Draws each receiver line as a picture, and has Segment Anything outline the ground roll in
        it. With no prompt, prompts are found from the data. Otherwise give points or boxes, in
        seconds and signed offsets; or an example gather with its mask, which DINOv2 matches; or
        words, for which OWL-ViT proposes boxes. Words are the least reliable. In a VSP, the
        offsets are depths. Models are downloaded on first use, and nothing is trained.
        model=none needs no download and no PyTorch. Every separator takes the result as mask=.
    """,
    example="""
        sfgrmask < shot.rsf > mask.rsf
        sfgrmask < shot.rsf tpoint=1.2,1.2 xpoint=-450,450 > mask.rsf
        sfgrmask < survey.rsf example=shot.rsf examplemask=mask.rsf > masks.rsf
    """,
    options=(MaskOptions, MaskRunOptions, GeometryOptions),
    run="groundroll.cli.commands.blocks.grmask:run",
)
