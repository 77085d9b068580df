"""FIR design. `fir` reads a mask, and `minimax` solves one mask for one structure of taps.

Minimum phase and the fewest taps are sequences of such solves.
May import the rest of `design`, but not `loops`.
"""
