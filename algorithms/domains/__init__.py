"""The toolbox group Domains."""
