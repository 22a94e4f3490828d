"""Benchmarks, paper reproductions and retraining. Run them from the checkout."""
