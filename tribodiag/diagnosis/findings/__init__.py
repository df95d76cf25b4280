"""What is wrong: the named causes that a sound shows."""
