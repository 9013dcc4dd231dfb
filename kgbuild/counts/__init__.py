"""The counts format, and all that writes it: counting, merging, hiding small cells and importing others' counts."""
