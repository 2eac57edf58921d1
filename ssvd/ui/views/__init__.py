"""One module per page, or per tab of a page."""
