"""Measures of a separation, and the verdict on it. Nothing here draws.

``examine`` takes one gather's figures and keeps them in a ``record``. ``yardstick`` and ``zones``
hold what the input shows; ``damage``, ``residue`` and ``false_events`` set a result against it, in
``windows``, by the loops of ``kernels``. ``faults`` and ``verdict`` judge records.
``survey`` and ``comparison`` gather all that
a report says, of many shots or of several results on one.
"""
