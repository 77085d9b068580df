"""Checks of a method's claims against the user's own data."""
