"""The joint transform of dependent annual sums, by a chain down the layers of each tower."""
