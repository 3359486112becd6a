"""What follows the estimate of a curve: its slope, and where it turns."""
