"""Simulated records with a known truth: a clinic-like cohort, the paper's generative model, and its global null."""

from kgbuild.simulation.clinic import SimulatedClinic, simulate_clinic
from kgbuild.simulation.embeddings import block_embeddings, random_embeddings
from kgbuild.simulation.sequences import SimulatedSequences, simulate_null, simulate_sequences
from kgbuild.simulation.write_simulation import Simulation, simulate

__all__ = [
    "SimulatedClinic",
    "SimulatedSequences",
    "Simulation",
    "block_embeddings",
    "random_embeddings",
    "simulate",
    "simulate_clinic",
    "simulate_null",
    "simulate_sequences",
]
