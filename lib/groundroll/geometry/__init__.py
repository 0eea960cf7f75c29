"""Where traces were recorded: offsets, receiver lines, components, coordinates and stations."""
