"""FIR design: masks, their least-squares fit, and `fir`.

May import the rest of `design`, but not `loops`.
"""
