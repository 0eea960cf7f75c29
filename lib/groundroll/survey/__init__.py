"""Whole surveys: indexing, distribution and resumption."""
