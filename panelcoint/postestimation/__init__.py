"""Tests and paths that follow an estimate. Each takes an `Estimation`."""
