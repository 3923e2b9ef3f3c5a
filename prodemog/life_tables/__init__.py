"""Life tables from data or from a model, and the parts of a difference between them."""
