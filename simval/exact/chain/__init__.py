"""Views of several dependent annual sums: a chain down the layers, and axes for what is left."""
