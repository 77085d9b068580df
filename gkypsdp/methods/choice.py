"""Which methods to try, and in what order."""

from collections.abc import Iterator
from importlib import import_module

from ..frequency.resolvent import input_rank
from ..problem.errors import InputError
from ..problem.model import Problem
from ..problem.options import Options
from .memory import memory_limit
from .method import Method

_MODULES = {
    "sampled": "sampled",
    "cutting-plane": "cutting_plane",
    "riccati-barrier": "barrier.riccati_barrier",
    "iqc-barrier": "barrier.iqc_barrier",
    "decomposition": "decomposition",
    "lmi": "lmi",
}
_AFFORDABLE = 1.0  # estimated seconds below which `sampled` is not worth replacing
_FALLBACK_SECONDS = 60.0  # a second method is tried if it is this cheap, or not much dearer
_FALLBACK_FACTOR = 10.0


def method_named(name: str) -> Method:
    """A method, imported when it is first needed."""
    return import_module(f"{__package__}.{_MODULES[name]}").METHOD


def candidates(problem: Problem, options: Options) -> Iterator[Method]:
    """The method asked for or, for `auto`, those that apply, the most promising first."""
    limit = memory_limit(options)

    def usable(method: Method) -> bool:
        return not method.obstacle(problem, options) and method.memory(problem, options) <= limit

    if options.method != "auto":
        if not usable(asked := method_named(options.method)):
            others = [name for name in _MODULES if usable(method_named(name))]
            raise InputError(_refusal(asked, problem, options, others))
        yield asked
        return
    one_input = all(input_rank(c.plant) <= 1 for c in problem.constraints)
    sampled = method_named("sampled")
    if usable(sampled) and (one_input or sampled.seconds(problem, options) <= _AFFORDABLE):
        yield sampled
        return
    methods = [method_named(name) for name in _MODULES]
    seconds = {method: method.seconds(problem, options) for method in filter(usable, methods)}
    if not seconds:
        applicable = [method for method in methods if not method.obstacle(problem, options)]
        leanest = min(applicable, key=lambda method: method.memory(problem, options))
        raise InputError(_refusal(leanest, problem, options, []))
    budget = max(_FALLBACK_FACTOR * min(seconds.values()), _FALLBACK_SECONDS)
    yield from sorted(
        (method for method in seconds if seconds[method] <= budget), key=seconds.__getitem__
    )


def _refusal(method: Method, problem: Problem, options: Options, others: list[str]) -> str:
    remedy = f"Set opt.method to {' or '.join(map(repr, others))}" if others else ""
    if obstacle := method.obstacle(problem, options):
        return f"Method {method.name!r} does not apply: {obstacle}. {remedy or 'Try auto'}."
    return (
        f"Method {method.name!r} would need about {method.memory(problem, options) / 1e9:.3g} GB "
        f"of memory, and the limit is {memory_limit(options) / 1e9:.3g} GB. "
        f"{remedy or 'Reduce the order of the model'}, or raise opt.maxmemory (bytes)."
    )
