"""Observation models of frames: Gaussian mixtures, MLPs, tandem models and codebooks."""
