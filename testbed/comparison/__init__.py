"""Rival schemes on one network, under the same conditions."""
