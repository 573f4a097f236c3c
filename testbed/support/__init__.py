"""What every layer shares: errors, limits, units, seeds and safe file handling."""
