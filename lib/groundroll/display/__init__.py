"""Everything that is drawn: plots, the report, the viewer, and their scripts."""
