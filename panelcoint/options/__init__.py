"""What a model declares: its options, its needs of the data, and their description."""
