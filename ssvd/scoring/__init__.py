"""From frames to prepared frames, and on to their objective and their reduced copies."""
