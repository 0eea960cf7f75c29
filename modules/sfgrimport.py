"""Join field files, and give them their geometry."""

from groundroll.cli.commands.surveys.options import JoinOptions
from groundroll.cli.program import Program
from groundroll.reading.options import GeometryOptions, InputOptions

main = Program(
    name="sfgrimport",
    summary="Join field files into one SEG-Y file, with geometry from SPS files or tables.",
    synopsis="input=shots/ output=line.sgy [sps= rps= xps= | receivers= shots= | dx= ds=]",
    description="""
        input= is a file, a folder, a quoted pattern, names with commas, or a text file of names.
        Files may be SEG-2, SEG-D, SEG-Y, SU or RSF. A folder is taken in natural order. With the
        extras nodes and fibre, they may be what ObsPy or DASCore reads, such as miniSEED, SAC or
        HDF5; listen= cuts those into shots at the times in shots=.

        Geometry comes from SPS files, from tables of stations, or from the numbers of a rolling
        spread. It fills coordinates, elevations, offsets, stations and midpoints. Shots and
        channels with no match are named, and left blank. Shots whose first breaks contradict their
        geometry are named too, as by sfgrcheck.
    """,
    example="""
        sfgrimport input=tape1/ output=line.sgy sps=line.sps rps=line.rps xps=line.xps
        sfgrimport input='*.dat' output=line.sgy receivers=stations.csv shots=log.csv
        sfgrimport input=shots.txt output=line.sgy dx=20 near=10 split=60 ds=40
        sfgrimport input=nodes/ output=line.sgy receivers=stations.csv shots=log.csv listen=4
    """,
    options=(JoinOptions, GeometryOptions, InputOptions),
    run="groundroll.cli.commands.surveys.grimport:run",
)
