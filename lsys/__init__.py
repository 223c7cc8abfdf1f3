"""Language L: parsing, checking and rewriting. Knows nothing of trees."""
