"""What an estimator provides, and the measures of its error."""
