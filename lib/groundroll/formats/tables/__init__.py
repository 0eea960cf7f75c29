"""Tables of text.

``reader`` takes columns of numbers as people type or save them, and ``stations`` and ``picks`` say
what those mean. ``sps`` has the fixed columns of survey crews. ``estimates`` and ``dispersion`` are
our own tables.
"""
