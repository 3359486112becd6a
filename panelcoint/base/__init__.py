"""The model and results classes that every method builds on."""
