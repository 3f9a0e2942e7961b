"""Pictures of sections and benches. The viewer, 'Draw sections' and the reports all use this one drawing.

`blocks`, `holes`, `surfaces` and `inversion` read the layers into a `scene`, which gives the picture of any plane.
`sheet` lays a picture out, with `contents`, `axes` and `legend` on it and `ink` as their tools, and saves it. All is
painted by Qt, with no widget, so any thread may do it.
"""
