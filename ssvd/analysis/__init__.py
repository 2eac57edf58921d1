"""Import paths that were released. Nothing is defined here."""
