"""Reading who the patients are, and sorting them into strata."""
