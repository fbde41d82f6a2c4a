"""Numerical tools that see only arrays: no law, line or treaty is known here."""
