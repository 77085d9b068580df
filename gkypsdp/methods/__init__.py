"""The methods, which all have the signature of `method.Method`, their choice and their correction.

May import `verify`, `conic`, `riccati`, `frequency` and `problem`.
"""
