"""Experimental variograms and the automatic fit of models."""
