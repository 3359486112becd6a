"""Panel unit root tests, one to a file."""
