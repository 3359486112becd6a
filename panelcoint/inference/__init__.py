"""Null distributions for any method: asymptotic, simulated and bootstrap."""
