"""The verdicts on the papers' claims and their redrawn figures, as people see them."""
