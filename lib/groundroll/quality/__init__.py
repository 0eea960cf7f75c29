"""Scores, pictures and reports: the evidence for trusting a separation."""
