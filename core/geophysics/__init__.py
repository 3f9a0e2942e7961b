"""Surveys of resistivity and induced polarisation (IP).

`units` holds the units of both properties, and the conversions between them that are exact. `res2dinv` (with
`xyz_tables`) and `dcip2d` read files into `inversions`. `survey_lines` and `line_tables` say where the lines are,
`placing` puts a model along its line and under the ground, and `importing` does all that for the files of a survey.
"""
