"""What is kept on disk: scores, headers, reviews and settings."""
