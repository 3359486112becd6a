"""Regressions with lags, and long-run variances."""
