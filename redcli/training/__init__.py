"""What makes the weights. The only part that uses torch."""
