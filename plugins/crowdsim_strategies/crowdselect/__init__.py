"""Qiu et al. (2016): predict each worker's error rate, and hire the most informative."""
