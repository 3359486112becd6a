"""Tests and paths that follow an estimate."""
