"""Readers of saved workspaces. Each lists a file's variables without decoding any.

May import `problem`, and nothing else of `matlab`.
"""
