"""Families of claim sizes."""
