"""From reduced frames to events. docs/detection.md explains each step, and names its file."""
