"""A plant along a curve: its resolvent, poles and grids, and the peaks of a constraint.

May import `problem`.
"""
