"""The toolbox group Report: comparing estimators, and adding up, checking, slicing and exporting block models."""
