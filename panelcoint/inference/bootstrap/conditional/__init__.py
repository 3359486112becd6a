"""The null of single-equation tests: x stays as it is, and only y is drawn."""
