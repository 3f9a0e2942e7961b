"""Surveys of resistivity and induced polarisation (IP).

`units` holds the units of both properties, and the conversions between them that are exact.
"""
