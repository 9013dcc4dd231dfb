"""From events to co-occurrence counts, in total and for each fold of patients."""
