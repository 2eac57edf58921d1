"""One matrix in, one Selection out. No files and no user interface."""
