"""Finding the best design of a model."""
