"""Tests for the cointegrating rank, one to a file."""
