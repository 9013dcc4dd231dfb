"""Judging a graph by what is known from elsewhere: curated pairs, ontologies and ratings."""
