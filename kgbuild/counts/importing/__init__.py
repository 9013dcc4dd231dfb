"""Counts that another tool made, from a file or a matrix in memory, as a counts folder."""
