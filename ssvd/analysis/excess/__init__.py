"""What is new in a frame: background, gain and registration."""
