"""From users' files to events: who, on which day, which code."""
