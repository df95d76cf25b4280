"""Live sound from a microphone."""
