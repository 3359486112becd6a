"""Estimators of a relation that holds given common factors."""
