"""Saving results, and opening what any released version saved."""
