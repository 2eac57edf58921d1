"""What is known of the Sun apart from the frames."""
