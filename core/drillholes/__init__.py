"""Collar, survey, assay and lithology tables to composites located in space."""
