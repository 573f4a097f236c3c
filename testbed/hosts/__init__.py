"""A run across processes and machines: one controller, and an agent on each host."""
