"""Models of the data under a null hypothesis, which several families share."""
