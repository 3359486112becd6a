"""From data to a verdict in one call, and several results in one table."""
