"""The light in boxes, in every channel of an observation."""
