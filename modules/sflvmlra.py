"""A vision model finds the ground roll, and a low-rank solve removes it."""

from groundroll.cli.separator import separator_program
from groundroll.methods.lvmlra import METHOD

main = separator_program(
    METHOD,
    summary="Remove ground roll by a low-rank solve inside a vision model's mask.",
    description="""
        Finds a mask of the ground roll as sfgrmask does, from the same prompts, or takes one as
        mask=. Inside it, ADMM splits the data into reflections and ground roll that are each of
        low rank. Where the mask is zero, samples pass unchanged. It works on land gathers, and on
        VSP gathers whose axis 2 is depth. model=none and mask= need no download and no PyTorch.
        The idea is that of Liao, Qian, Guo and Fan; the formulation is our own.
    """,
    example="""
        sflvmlra < shot.rsf noise=noise.rsf maskout=mask.rsf > signal.rsf
        sflvmlra < shot.rsf tbox=0,3 xbox=-900,900 > signal.rsf
        sflvmlra < vsp.rsf model=none > signal.rsf
    """,
)
