"""The papers' figures: scons, scons radial, scons inr/fig09. See docs/figures.md, or scons -h."""

from groundroll.flows.proj import Papers

Papers("SConstructs")
