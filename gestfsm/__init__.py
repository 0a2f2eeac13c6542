"""Pronunciation models compiled to OpenFst."""
