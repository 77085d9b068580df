"""From the ways of spelling a system to state-space matrices and a time base.

May import `problem`.
"""
