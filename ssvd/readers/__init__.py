"""Files in, Frames out, read lazily. Each format's library is imported when first needed."""
