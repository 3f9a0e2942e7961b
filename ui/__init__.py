"""The menu, the variogram modeller and parameter widgets."""
