"""The one path from an input to its shots, for pipes, ``sfgrbatch`` and Python alike.

A ``source`` gives traces and raw headers, whatever the format; each ``*_source`` is one kind. The
``index`` says which traces make each gather. The ``resolver`` turns headers, axes, side files and
parameters into geometry in metres and seconds. A ``survey`` joins the three, and ``opening`` makes
one from names.
"""
