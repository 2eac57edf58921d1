"""The dashboard: state, controls, figures and the player."""
