"""Estimators of the long-run relation, one to a file."""
