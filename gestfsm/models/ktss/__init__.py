"""Phonological feature detectors from two-level k-TSS models (Olaso, Torres and Justo 2011)."""

from gestfsm.models.ktss.model import FeatureDetector

KIND = FeatureDetector
