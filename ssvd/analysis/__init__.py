"""Frames to prepared frames, to a Scan, to Intervals; and their evaluation."""
