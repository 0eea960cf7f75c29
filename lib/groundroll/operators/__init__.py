"""Numerical building blocks. Each linear operator has a tested adjoint."""
