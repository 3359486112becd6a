"""`explain()`: each method's calculation, from the pieces that its fit calls."""
