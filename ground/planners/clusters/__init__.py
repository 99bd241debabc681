"""Least-energy transfers of a cluster onto a drift-free ellipse (Kong 2002, chapters 2 and 3).

The maths is in orbital units: time is the angle nt, and length is the target's radius R. So a
velocity is in nR, an acceleration in n²R, and an energy, the integral of |u|², in n³R².
A state is position then velocity: x radial (up), y along the track, z across it.
"""
