"""Building blocks: radial traces, moveout, velocity picks, masks and synthetic shots."""
