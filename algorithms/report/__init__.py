"""The toolbox group Report."""
