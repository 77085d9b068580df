"""Feedback loops and PID tuning.

May import the rest of `design`, but not `filters`.
"""
