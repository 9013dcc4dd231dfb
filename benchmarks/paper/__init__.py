"""The simulations of the KNIT paper, run on kgbuild's own counting and inference."""
