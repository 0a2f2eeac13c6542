"""Tiers, score matrices and evaluations, and their pictures."""
