"""Measures of a separation, and the verdict on it. Nothing here draws.

``examine`` takes one gather's figures, by ``yardstick``, ``symptoms`` and ``injection``, and keeps
them in a ``record``. ``verdict`` judges records. ``survey`` and ``comparison`` gather all that a
report says, of many shots or of several results on one.
"""
