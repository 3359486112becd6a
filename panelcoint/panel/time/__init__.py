"""From labels of time to places in a calendar."""
