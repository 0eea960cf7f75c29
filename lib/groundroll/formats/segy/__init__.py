"""SEG-Y and SU files.

``detection`` works out a file's ``layout``, and ``diagnosis`` says why it has none. ``reader``
gives its traces in any order, and ``writer`` makes new records. Headers stay raw bytes until a
field is asked for, so whatever is not changed on purpose is copied exactly. Byte positions count
from 1, as in the standard.
"""
