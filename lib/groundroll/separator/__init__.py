"""The separator contract, written once for all methods."""
