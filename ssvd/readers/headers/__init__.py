"""What a header means."""
