"""Families of claim counts."""
