"""What pages are made of: controls, figures and the player."""
