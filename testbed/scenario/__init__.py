"""The model of a coded network, its file format, and topologies to put codes on."""
