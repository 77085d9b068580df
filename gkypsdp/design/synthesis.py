"""From specifications to a `prob`, and from its solution back to the user's terms."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..frequency.peaks import peaks
from ..problem import loose
from ..problem.band import FAR
from ..problem.errors import InputError, warn
from ..problem.options import READERS
from ..problem.reading import read_problem
from ..problem.struct import Struct
from ..solver import solve_without_warning
from .arithmetic import gather
from .models import timebase
from .relations import Relation, side_constraints
from .response import Response, Unknown
from .specifications import Specification, real_scalar

_CELLS = ("A", "B", "Phi", "Psi", "N", "M")


class InfeasibleError(InputError):
    """No design meets the specifications.

    Attributes
    ----------
    conflict : list
        The specifications and conditions that cannot hold together.
    sol, info : Struct
        What the solver returned; `sol.certificate` is the proof.
    nearest : Struct or None
        With closed loops or dead time, in place of a proof: the design that came closest.
    """

    conflict: list[Specification | Relation]
    sol: Struct
    info: Struct
    nearest: Struct | None = None


class Design:
    """Specifications and a cost, as an ordinary `prob`.

    With closed loops or dead time it is a sequence of them instead, which `solve` works through.

    Parameters
    ----------
    specifications : list
        From `gain`, `disc`, `half_plane` and `passive`, and conditions on variables such as
        ``k >= 0`` or ``a + b == 1``.
    minimize, maximize : Response, optional
        A variable, or an affine expression in variables. Without either, any design that meets
        the specifications will do.

    Attributes
    ----------
    prob : Struct
        For `gkypsdp_solver`. x holds the variables in the order of their first use.
    sources : list
        For each constraint of `prob`, the specification that it comes from.

    Examples
    --------
    >>> from gkypsdp.design import gain, variable, whole
    >>> k, t = variable("k"), variable("t")
    >>> best = Design([gain(k - ([1], [1, 1]), whole(), t)], minimize=t).solve()
    >>> round(best.k, 3), round(best.t, 3)
    (0.5, 0.5)
    """

    relations: Sequence[Relation] = ()

    def __init__(
        self,
        specifications: Iterable[Specification | Relation],
        minimize: Any = None,
        *,
        maximize: Any = None,
    ) -> None:
        listed = _checked(specifications)
        self.specifications = [spec for spec in listed if isinstance(spec, Specification)]
        self.relations = [spec for spec in listed if isinstance(spec, Relation)]
        if minimize is not None and maximize is not None:
            raise InputError("Both minimize and maximize are given; expected one cost.")
        goal, sign, given = (
            ("minimize", 1, minimize) if maximize is None else ("maximize", -1, maximize)
        )
        cost = real_scalar(0 if given is None else given, goal)
        used = [G for spec in listed for G in _responses(spec)]
        self._unknowns = gather(*used, cost)
        for unknown in self._unknowns[len(gather(*used)) :]:
            raise InputError(f"{goal} holds {unknown.name!r}, which is in no specification.")
        self._w = sign * cost.over(self._unknowns).D.real.ravel()[1:]
        if self._iterative:
            return
        owned = [(s, c) for s in self.specifications for c in s.constraints(self._unknowns)]
        self.sources = [spec for spec, _ in owned]
        self.prob = Struct(L=len(owned), w=self._w)
        self.prob.update({name: [entry[name] for _, entry in owned] for name in _CELLS})
        self.prob.update(side_constraints(self.relations, self._unknowns)[0])

    @property
    def _iterative(self) -> bool:
        return not all(isinstance(spec.response, Response) for spec in self.specifications)

    def __getattr__(self, name: str) -> Any:
        reason = ": closed loops and dead time take a sequence of problems, so call solve"
        raise AttributeError(f"The Design has no {name!r}{reason * (name in ('prob', 'sources'))}.")

    def solve(self, opt: Any = None, start: Mapping[str, Any] | None = None) -> Struct:
        """Solve `prob` and report on the solution.

        Parameters
        ----------
        opt : dict, optional
            Options for `gkypsdp_solver`; `verbose` is off by default. With closed loops or dead
            time, `maxiters` and `maxtime` limit the steps, each of which meets the specifications.
        start : dict, optional
            With closed loops, the values by name that make them stable; other variables start at
            0. By default a start is sought. A convex design needs none.

        Returns
        -------
        Struct
            The fields of `report`, and `design`, `prob`, `sol` and `info`. With closed loops,
            `prob` and `sol` are those of the last step, and `info.status` is at best
            ``locally_optimal``.

        Raises
        ------
        InfeasibleError
            Names the specifications that conflict.
        InputError
            If the cost has no least value.
        """
        options = {"verbose": False} | loose.fields(opt, "opt", READERS)
        if self._iterative:
            from .loops.iteration import solve  # its steps are designs

            return solve(self, self._unknowns, self._w, options, start)
        found = self.result(*solve_without_warning(self.prob, options))
        if found.info.status != "optimal":
            warn(found.info.message)
        return found

    def result(self, sol: Struct, info: Struct) -> Struct:
        """What `solve` returns or raises, for a solution found elsewhere, as by `solve_many`."""
        if info.status == "infeasible":
            raise self._conflict(sol, info)
        if info.status == "unbounded":
            raise InputError("The specifications let the cost improve without limit; add a bound.")
        if "error" in info or not np.isfinite(sol.x).all():
            raise RuntimeError(f"The solver gave no design. {info.message}") from info.get("error")
        return Struct(self.report(sol.x), design=self, prob=self.prob, sol=sol, info=info)

    def report(self, x: Any) -> Struct:
        """The design that any x stands for, and how it does.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        Struct
            Each variable under its name, and `bands`: for each specification its `name`, its
            `bound`, the worst value `achieved` on the band, and the `frequency` of that value in
            the band's unit. These come from the response itself, not from the solver. With closed
            loops also `stable`, and the `loops` with these values.
        """
        x = loose.vector(x, "x", sum(unknown.size for unknown in self._unknowns))
        if self._iterative:
            from .loops.iteration import report_on

            return report_on(self, self._unknowns, x)
        found = by_name(self._unknowns, x)
        worst: dict[Specification, list[tuple[float, float]]] = {}
        for spec, constraint in zip(self.sources, read_problem(self.prob).constraints, strict=True):
            top = peaks(constraint, x, rescale=False)
            frequency = float(constraint.band.frequency(top.t[0])) / spec.solver_band.radians
            worst.setdefault(spec, []).append((float(top.value[0]), frequency))
        found.bands = []
        for spec, candidates in worst.items():
            excess, frequency = max(candidates)
            bound = float(spec.bound.over(self._unknowns).D.ravel() @ np.r_[1, x])
            achieved = bound + excess
            row = Struct(name=str(spec), bound=spec.sign * bound, achieved=spec.sign * achieved)
            found.bands.append(Struct(row, frequency=_tidy(frequency, spec)))
        return found

    def _conflict(self, sol: Struct, info: Struct) -> InfeasibleError:
        proof = sol.certificate
        heaviest: dict[Specification, float] = {}
        for k in np.argsort(proof.weight):
            spec = self.sources[proof.constraint[k]]
            heaviest[spec] = _tidy(proof.frequency[k] / spec.solver_band.radians, spec)
        conflict = [spec for spec in self.specifications if spec in heaviest]
        names = [f"the {spec} (chiefly at {heaviest[spec]:.4g})" for spec in conflict]
        owners = side_constraints(self.relations, self._unknowns)[1]
        conditions = list(dict.fromkeys(owners[name] for name in proof.side))
        names += [f"the {relation}" for relation in conditions]
        error = InfeasibleError(
            f"No design meets {' together with '.join(names)}. Relax a bound, narrow a band, or "
            "give the design more freedom."
        )
        error.conflict, error.sol, error.info = [*conflict, *conditions], sol, info
        return error

    def __repr__(self) -> str:
        names = ", ".join(unknown.name for unknown in self._unknowns) or "none"
        return f"<Design with {len(self.specifications)} specifications; variables: {names}>"


def by_name(unknowns: tuple[Unknown, ...], x: np.ndarray) -> Struct:
    """The value of each variable."""
    stretches = np.split(x, np.cumsum([unknown.size for unknown in unknowns], dtype=int))
    found = Struct()
    for unknown, stretch in zip(unknowns, stretches, strict=False):
        value = unknown.offset + unknown.basis @ stretch
        found[unknown.name] = value if np.ndim(value) else float(value)
    return found


def _tidy(frequency: float, spec: Specification) -> float:
    """Undo the rounding of a band's edges, and the finite stand-in for an infinite frequency."""
    size = min(max(abs(frequency), spec.band.lower), spec.band.upper)
    size = size if size < FAR / 1e3 else np.inf
    return float(size if spec.response.real else np.copysign(size, frequency))


def _responses(spec: Specification | Relation) -> tuple[Response, Response]:
    return (spec.left, spec.right) if isinstance(spec, Relation) else (spec.response, spec.bound)


def _checked(specifications: Any) -> list[Specification | Relation]:
    listed = list(specifications) if isinstance(specifications, Iterable) else [specifications]
    if not listed:
        raise InputError("There are no specifications; expected at least one.")
    for k, spec in enumerate(listed):
        if not isinstance(spec, Specification | Relation):
            raise InputError(
                f"Specification {k} is {loose.describe(spec)}; expected one from gain, disc, "
                "half_plane or passive, or a condition on variables such as k >= 0."
            )
    # A scalar may tie several systems together, but a filter's taps have one sample rate.
    first: dict[Any, Specification] = {}
    for spec in (spec for spec in listed if isinstance(spec, Specification)):
        for unknown in (u for u in spec.response.unknowns if u.basis.ndim == 2):
            other = first.setdefault(unknown, spec)
            timebase.common(other.band.dt, spec.band.dt, (f"The {other}", f"the {spec}"))
    return list(dict.fromkeys(listed))
