"""The seismic display that runs in a browser, for the viewer and the report alike.

BokehJS draws the axes, images and charts. The scripts here paint the traces.
"""
