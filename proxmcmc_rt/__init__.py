"""Credibility bands for an epidemic's reproduction number, from dirty daily counts."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that the command's --help imports no numerical library.
_HOMES = {
    "InputError": "errors",
    "ProxmcmcError": "errors",
    "RunError": "errors",
    "read_counts": "data.read",
    "SerialInterval": "model.serial_interval",
    "simulate": "api.simulate",
    "estimate": "api.estimate",
    "Result": "results.result",
    "load": "results.saving",
    "estimate_batch": "batch.run",
    "fit_map": "api.fit_map",
    "MapFit": "results.map_fit",
    "lambda_path": "api.lambda_path",
    "cross_validate": "api.lambda_path",
    "maximum_likelihood": "api.comparators",
    "cori": "api.comparators",
    "sliding_median": "api.comparators",
    "slow_and_fast": "api.trends",
    "read_graph": "api.graphs",
    "plot_phase_space": "plots.phase_space",
    "plot_map": "plots.maps",
    "animate_map": "plots.maps",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
