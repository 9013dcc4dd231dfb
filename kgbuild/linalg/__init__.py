"""Large symmetric matrices: blocks, products, eigenvectors and threads. Nothing here is clinical."""
