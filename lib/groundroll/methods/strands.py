"""A dense line, read as strands that interleave: every third trace, say, from three first traces.

A filter of a few traces must span about a wavelength of the ground roll. Otherwise that looks as
flat to it as a reflection does.
"""

from groundroll.analysis.scale import scale_of
from groundroll.gather import Gather

_WIDEST = 20.0  # Standard m (``analysis.scale``) between a strand's traces.
_FEWEST_TRACES = 24  # In a strand.


def strand_count(gather: Gather) -> int:
    """Return how many strands each of its lines should be read as; 1 unless it is dense."""
    wanted = int(_WIDEST * scale_of(gather).length / gather.spacing) if gather.spacing else 1
    return max(min(wanted, min(map(len, gather.line_traces)) // _FEWEST_TRACES), 1)
