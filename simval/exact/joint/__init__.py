"""The law of a view of several sums, from the chain's transform."""
