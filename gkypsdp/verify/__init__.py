"""Judges an answer from the user's data alone, and knows no method.

May import `conic`, `riccati`, `frequency` and `problem`.
"""
