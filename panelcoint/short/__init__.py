"""Methods for many units and few periods."""
