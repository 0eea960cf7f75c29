"""Concatenate files."""

from groundroll.cli.commands.editing.options import CatOptions
from groundroll.cli.program import Program

main = Program(
    name="sfgrcat",
    summary="Join RSF files along one axis.",
    synopsis="< first.rsf other=second.rsf:third.rsf > joined.rsf",
    description="The other axes must match in length. The output has the first file's header.",
    example="sfgrcat axis=3 other=signal.rsf:noise.rsf < data.rsf > panels.rsf",
    options=(CatOptions,),
    run="groundroll.cli.commands.editing.combine:concatenate",
)
