"""Rises of the objective, or of any other curve."""
