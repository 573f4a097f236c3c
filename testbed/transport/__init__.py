"""Reliable, ordered, authenticated edges over UDP. Only `udp` touches a socket."""
