"""The events of an analysis, with their reviews, classes and measurements."""
