"""What of the records' own text may reach an output, a warning or an error."""
