"""Recorders' own formats, SEG-2 and SEG-D.

``seg2`` and ``segd`` each go through a file's headers and give its ``Contents``: where the samples
are, and what SEG-Y's fields should hold. ``reader`` then presents those as SEG-Y records, with
samples from ``encodings``. For SEG-D, ``segd_header`` reads a record's own headers,
``segd_places`` its stations and coordinates, and ``crs`` the text that says what those mean.
"""
