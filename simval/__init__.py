"""Exact and simulated distributions of insurance claims, checked against each other."""
