"""Two barrier methods in x alone, and the path-following loop that they share.

May import `cutting_plane`, which finds their start, and what `methods` may.
"""
