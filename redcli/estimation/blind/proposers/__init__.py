"""Each proposer gives hypotheses of one kind, from the reading and a pyramid of the picture."""
