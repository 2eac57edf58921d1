"""A proving ground: synthetic flares, planted in synthetic scenes and in real quiet clips."""
