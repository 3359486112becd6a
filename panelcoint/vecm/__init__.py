"""Vector error-correction models, with one cointegrating space for all units."""
