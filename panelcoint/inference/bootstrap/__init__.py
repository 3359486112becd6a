"""Null models, resampling, and draws from them."""
