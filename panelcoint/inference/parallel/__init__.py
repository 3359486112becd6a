"""Running blocks of draws on one core, on several or on a cluster."""
