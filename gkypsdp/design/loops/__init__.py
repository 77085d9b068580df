"""Feedback loops and PID tuning.

May import the rest of `design`, but not `filters`. `Design` calls in here for specifications on
closed loops or with dead time.
"""
