"""Constructing a code for a topology."""
