"""Tests of dependence between units."""
