"""One vector error-correction model for all units' series."""
