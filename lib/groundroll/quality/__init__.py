"""Scores, plots and reports that judge a separation."""
