"""One module per family of formats. Each is imported only when a file needs it."""
