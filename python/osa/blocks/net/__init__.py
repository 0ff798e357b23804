"""A spectrum server and its clients."""
