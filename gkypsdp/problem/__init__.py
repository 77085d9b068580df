"""Reads loose input into frozen types: the problem, the options, a result and the errors.

Imports no other package of gkypsdp, and of its modules only `activity`.
"""
