"""The network and the Wiener solve, by turns. Training and use both run this.

The network says what to expect of each cell, the solve splits the recorded cells accordingly,
and the next stage of the network is shown what came of it.
"""

from collections.abc import Iterator

import numpy as np

from groundroll.methods.groundroll.bands import Bands, times_matrix
from groundroll.methods.groundroll.engine import Tensor
from groundroll.methods.groundroll.expectation import read_outputs
from groundroll.methods.groundroll.features import Features, of_fit
from groundroll.methods.groundroll.fit import Fit, Stage
from groundroll.methods.groundroll.line import FAINTEST
from groundroll.methods.groundroll.network import STAGES, Network, State, run_network
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power

_LOCAL = (1.0, 0.7)  # Traces and frequencies over which a cell's amplitude is averaged.


def stages(
    bands: Bands, features: Features, network: Network = run_network, count: int = STAGES
) -> Iterator[tuple[Stage, Fit | None]]:
    """Each stage, with the fit that the next is shown. The last is left for the caller to fit.

    ``features`` are those of the data.
    """
    cells, quiet = bands.cells, bands.quiet * bands.gains
    steering = bands.engine.xp.ones_like(cells[:1, ..., :1, :1])
    local = _local_amplitude(bands, cells)
    state: State = ()
    for index in range(count):
        outputs, state = network(index, features.channels, bands, state)
        expectation, beliefs = read_outputs(outputs, bands, features.dips)
        stage = Stage(bands, expectation, beliefs, cells, steering, quiet, local)
        if index == count - 1:
            yield stage, None
            return
        yield stage, (fit := stage.fit(expectation))
        with bands.engine.without_gradient():
            shifts, gains = fit.statics_and_gains()
            rest = (cells - fit.parts[0]) * shifts
            features, local = of_fit(fit, shifts, rest), _local_amplitude(bands, rest)
            cells, steering, quiet = cells * shifts, steering * shifts, quiet * gains
        del outputs, stage, fit, expectation, shifts, rest  # Large, on a long line.


def _local_amplitude(bands: Bands, cells: Tensor) -> Tensor:
    engine, own = bands.engine, power(cells)
    across = engine.tensor(smooth(np.eye(cells.shape[-1]), 0, _LOCAL[1]))
    nearby = times_matrix(engine.along_line(own, _LOCAL[0]), across)
    return engine.xp.sqrt((own + nearby) / 2 + FAINTEST)
