"""Wireframes: closed solids and open surfaces, made of triangles.

`files` reads them, with modules for each format, and `wkb` carries them to and from layers. `repair` makes a `Solid`
of a raw `Mesh`. `rays` tells what is above or below a point, and `cell_volumes` how much of each cell is inside.
`exports` writes them as files.
"""
