"""The methods, each a `method.Method`, the choice among them, and the correction of an answer.

May import `verify`, `conic`, `riccati`, `frequency` and `problem`.
"""
