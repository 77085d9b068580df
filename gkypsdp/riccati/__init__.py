"""Riccati and Lyapunov equations, their derivatives, and the one wrapper of slycot.

May import `frequency` and `problem`.
"""
