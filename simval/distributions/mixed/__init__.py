"""Distributions with their uncertain parameters drawn, or integrated out."""
