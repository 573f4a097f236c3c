"""Which frames a link loses: models of chance, and measured traces."""
