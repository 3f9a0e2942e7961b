"""The toolbox group Estimate."""
