"""From a formula and a DataFrame to rows of numbers."""
