"""The graph as input to other models: which codes to use, and a vector for each patient."""
