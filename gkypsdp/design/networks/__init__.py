"""Passivity of fixed multiport models: where it fails, and the least change that restores it.

The calls are exported by `gkypsdp.design`. May import `frequency` and `problem`.
"""
