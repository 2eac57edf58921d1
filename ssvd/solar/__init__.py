"""Solar coordinates, flare lists, X-ray flux, and other channels of an observation."""
