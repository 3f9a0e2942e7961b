"""The toolbox group Explore."""
