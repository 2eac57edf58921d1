"""What is kept (scores, reviews) and what is exported."""
