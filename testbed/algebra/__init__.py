"""Rings, their elements and matrices, and digit arithmetic over lanes."""
