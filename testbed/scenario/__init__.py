"""The model of a coded network, and its file format."""
