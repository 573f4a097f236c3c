"""Nodes, channels, pacing and links. Nothing here knows what the theory predicts."""
