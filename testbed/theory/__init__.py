"""What algebra says about a code. Nothing here runs the emulator."""
