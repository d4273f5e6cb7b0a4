"""What can be learned of a degradation from the picture alone."""
