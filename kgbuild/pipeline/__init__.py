"""The public functions that take records or counts through the stages to a graph folder."""
