"""Live sound from microphones and network streams."""
