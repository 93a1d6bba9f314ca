"""A result as ArviZ's groups of named arrays, which both xarray and the saved file are made of."""

import json
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from proxmcmc_rt.results.observations import Observations
from proxmcmc_rt.sampling.blocks import Draws

if TYPE_CHECKING:
    from proxmcmc_rt.results.result import Result

SAMPLE = ("chain", "draw")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# The dimension of each array that does not run over the dates.
_DIMENSIONS = {
    "intensity": "report",
    "weekday_factor": "weekday",
    "corrected": "past_day",
    "serial_weights": "lag",
    "first": "report",
    "last": "report",
    "totals": "report",
    "outlier_rates": "report",
    "curvature_rates": "inner_day",
}
OBSERVATION_ARRAYS = tuple(
    field.name for field in fields(Observations) if field.name not in ("dates", "flags")
)


class Group(NamedTuple):
    coordinates: dict[str, Any]
    variables: dict[str, tuple[tuple[str, ...], Any]]  # name -> (dimensions, values)


def groups(result: "Result") -> dict[str, Group]:
    observations = result.observations
    return {
        "posterior": _sampled(result, result.variables),
        "sample_stats": _sampled(result, result.statistics),
        "observed_data": Group(
            {"date": observations.dates[observations.last]},
            {"counts": (("date",), observations.totals)},
        ),
        "constant_data": _constants(result),
    }


def per_report(result: "Result", values: Draws) -> Group:
    """A group that matches observed_data, with a value for each draw."""
    coordinates = _sampled(result, {}).coordinates | groups(result)["observed_data"].coordinates
    return Group(coordinates, {"counts": ((*SAMPLE, "date"), values)})


def attributes(result: "Result") -> dict[str, str]:
    """netCDF takes no bool, None, dictionary or very long integer, so those go as JSON."""
    return {
        "inference_library": "proxmcmc-rt",
        "model": result.model,
        "settings": json.dumps(result.settings),
        "versions": json.dumps(result.versions),
        "warnings": json.dumps(result.warnings),
    }


def _sampled(result: "Result", arrays: dict[str, Draws]) -> Group:
    variables = {
        name: (SAMPLE + (_DIMENSIONS.get(name, "date"),) * (len(draws.shape) - 2), draws)
        for name, draws in arrays.items()
    }
    return _with_coordinates(result, variables, SAMPLE)


def _constants(result: "Result") -> Group:
    observations = result.observations
    arrays = {name: getattr(observations, name) for name in OBSERVATION_ARRAYS}
    arrays |= {"r_map": result.r_map, **result.diagnostics._asdict()}
    arrays |= {f"flag_{name}": days for name, days in observations.flags.items()}
    variables = {name: ((_DIMENSIONS.get(name, "date"),), array) for name, array in arrays.items()}
    return _with_coordinates(result, variables)


def _with_coordinates(
    result: "Result", variables: dict[str, Any], always: tuple[str, ...] = ()
) -> Group:
    observations = result.observations
    chains, length = result.draws["R"].shape[:2]
    known = {
        "chain": np.arange(chains),
        "draw": np.arange(length),
        "date": observations.dates,
        "report": observations.dates[observations.last],
        "weekday": np.array(_WEEKDAYS),
        "lag": np.arange(1, len(observations.serial_weights) + 1),
    }
    used = {*always, *(name for dimensions, _ in variables.values() for name in dimensions)}
    return Group({name: labels for name, labels in known.items() if name in used}, variables)
