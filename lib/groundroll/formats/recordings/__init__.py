"""Recordings of nodes, which ObsPy reads, and of fibres, which DASCore reads.

Unlike a file of shots, a recording is addressed by sensor and by the time of day. Times are whole
nanoseconds since 1970 in UTC. Each library is loaded when a file first needs it.
"""
