"""Cone programs in x through `cvxopt.solvers.conelp`, with operators and a KKT hook.

A program is: minimise w'x subject to F x + f + sample(X) = 0 for each piece, with X in the
piece's cones. conelp is given its dual, in the multiplier z of those equations:

    minimise -f'z  subject to  F'z = -w,  lift(z) in the cones,

where `lift` is the adjoint of `sample`. conelp's y is then -x, and its cone multiplier is X.

May import `riccati`, `frequency` and `problem`.
"""
