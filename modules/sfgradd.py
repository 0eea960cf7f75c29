"""Sums, differences and products."""

from groundroll.cli.commands.editing.options import AddOptions
from groundroll.cli.program import Program

main = Program(
    name="sfgradd",
    summary="Scale, add, subtract or multiply RSF files, sample by sample.",
    synopsis="< first.rsf [other=second.rsf:third.rsf] > result.rsf",
    description="The files must have one shape. The output has the first file's header.",
    example="sfgradd scale=1,-1 other=signal.rsf < data.rsf > difference.rsf",
    options=(AddOptions,),
    run="groundroll.cli.commands.editing.combine:add",
)
