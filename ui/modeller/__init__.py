"""The variogram modeller."""
