"""General helpers for every stage: folders, locks, threads, memory and compiled loops. Nothing here is clinical."""
