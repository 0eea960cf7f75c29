"""Where traces were recorded.

``placement`` places one gather by its headers, with ``coordinates``, ``components`` and
``receiver_lines``; ``cube`` does so by the axes of an RSF file. Where the headers have no geometry
yet, ``spreads`` finds each record's stations in the tables, with ``station_lines``, and
``record_headers`` puts them in.
"""
