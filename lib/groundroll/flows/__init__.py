"""Reproducible figures with SCons. An SConstruct imports ``groundroll.flows.proj``."""
