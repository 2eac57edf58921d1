"""Solar coordinates, flare lists and X-ray flux."""
