"""Published tables, limits, and the p-values that they give."""
