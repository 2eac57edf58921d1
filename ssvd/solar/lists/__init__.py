"""Lists of flares as catalogues and people write them."""
