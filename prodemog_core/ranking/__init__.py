"""Setting fits against one another. It knows nothing of how they were found."""
