"""Protocols: policies that choose at each tick what a node sends. No I/O, and no clock."""
