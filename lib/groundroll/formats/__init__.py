"""File formats: RSF, SEG-Y, SU, trace headers and tables."""
