"""Residual-based tests of cointegration, one method to a file."""
