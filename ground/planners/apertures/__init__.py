"""Where to put an interferometer's apertures, and how to move them. See docs/planners/apertures.md.

A point of the plane across the line of sight is the complex number x + iy, and a gradient is the
complex number d/dx + i d/dy. Turning an array is then a product, and mirroring it a conjugate.
"""
