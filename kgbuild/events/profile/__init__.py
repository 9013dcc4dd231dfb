"""What the records hold and what looks wrong in them, gathered while they are read."""
