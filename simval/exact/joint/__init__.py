"""Views that depend on several sums of the same claims, by a multivariate transform."""
