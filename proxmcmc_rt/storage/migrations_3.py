"""From version 2 to 3, which changed only the latent and joint models.

Version 2 held their problem as one flat record of one series, and their chains as the kernel pads
them, to blocks of eight.
"""

import math

import numpy as np

from proxmcmc_rt.storage.trees import Tree

_LANES = 8
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_SAME = (
    *("serial_weights", "serial_choice", "generation", "lead", "days_per_step", "outside"),
    *("rough_infections", "first_r_median", "first_r_sd", "fade", "bend_freedom"),
    *("other_serial_weights", "other_delays"),
)
_SHARED = (
    *("shared_position", "waves", "shared_log_scales", "site_precision", "site_pull"),
    *("shared_sums", "angles", "scale_information", "efforts", "tally"),
)
_RENAMED = {"known_infectors": "cases", "known_weight": "gain", "extra_bend": "slack"}


def result_2_to_3(old: Tree) -> Tree:
    return old | {"prepared": _prepared(old["prepared"])}


def checkpoint_2_to_3(old: Tree) -> Tree:
    subject, model = old["subject"], old["settings"]["model"]
    if model not in ("latent", "regions"):
        return old
    problem, mode = subject["prepared"]["problem"], subject["mode"]
    regions = problem["regions"] if model == "regions" else [problem]
    chains = [each | {"state": _state(each["state"], regions)} for each in old["chains"]]
    if model == "regions":
        shared = dict(mode["others"]["shared"])
        shared["pooled"] = shared.pop("weekday")
        mode = mode | {"others": mode["others"] | {"shared": shared}}
    subject = subject | {"prepared": _prepared(subject["prepared"]), "mode": mode}
    return old | {"subject": subject, "chains": chains}


def _prepared(old: Tree) -> Tree:
    problem, weights = old["problem"], old.get("serial_weights")
    if old["model"] == "latent":
        return old | {"problem": _problem(problem, old["reported"], old["corrected"], weights)}
    if old["model"] == "regions":
        columns = zip(problem["regions"], old["reported"].T, old["corrected"].T, strict=True)
        return old | {
            "problem": problem | {"regions": [_problem(*own, weights) for own in columns]}
        }
    return old


def _problem(old: Tree, reported: Tree, corrected: Tree, daily_weights: Tree) -> Tree:
    names = ("volatility", "trend_memory", "noise", "dispersion")
    laws = zip(names, old["scale_median"].tolist(), old["scale_sd"].tolist(), strict=True)
    scales = [(name, {"median": median, "sd": sd}) for name, median, sd in laws]
    cases, ahead = old["outside_cases"], np.empty(0)
    if cases is not None:
        daily = np.convolve(cases, daily_weights)[len(cases) - 1 :]
        ahead = np.add.reduceat(daily, np.arange(0, len(daily), old["days_per_step"]))
    transmission = {
        **{name: old[name] for name in _SAME},
        **{name: old[before] for name, before in _RENAMED.items()},
        **{
            "outside_ahead": ahead,
            "scales": dict(scales[:2]),
            "terms": {},
            "susceptible": math.inf,
        },
    }
    weekday = {"labels": _WEEKDAYS, "on_rows": old["week_design"][old["week_class"]]}
    weekday |= {"sd": old["weekday_sd"], "freedom": 2.0, "jointly": True, "shared_sd": 0.5}
    week = {"classes": old["week_class"], "design": old["week_design"], "share": old["week_share"]}
    same = ("first", "last", "completeness", "least_noise", "exposure", "noise_freedom", "nowcast")
    rows = {
        **{name: old[name] for name in same},
        "family": "count",
        "values": old["totals"],
        "factor": old["week_drift"] * np.ones(len(old["totals"])),
        "variance": old["completeness_variance"],
        "limit": np.zeros(len(old["totals"])),
        "lag_weights": old["delay_weights"],
        "scales": dict(scales[2:]),
        "terms": {
            "weekday_term": weekday | {"axis": "weekday"},
            "nowcast_error": {"on_rows": old["completeness_loading"][:, None]},
        },
        "week": week | {"first_weekday": int(old["weekday"][0])},
        "daily": reported.copy(),
        "rough": corrected[-len(reported) :].copy(),
    }
    return {"transmission": transmission, "evidence": [rows]}


def _state(old: Tree, regions: list[Tree]) -> Tree:
    """The joint model's chain holds its regions' end to end, and then what they share."""

    def real(length: int) -> Tree:
        return np.arange(length + -length % _LANES) < length

    positions = np.concatenate([[*real(len(each["outside"])), *real(_LANES)] for each in regions])
    reports = [real(len(each["totals"])) for each in regions]
    firsts, seconds = (
        np.concatenate([np.append(own & first, own & (not first)) for own in reports])
        for first in (True, False)
    )
    sites, sums, tuning = old["sites"].ravel(), old["site_sums"].ravel(), old["tuning"]
    state = {
        **{name: old[name][positions] for name in ("position", "anchor", "position_sum")},
        "log_intensity": old["log_intensity"][np.concatenate(reports)],
        **{"site_logs": sites[firsts], "site_levels": sites[seconds]},
        **{"log_sum": sums[firsts], "level_sum": sums[seconds]},
        **{name: tuning[name].ravel() for name in ("angle", "strides", "turn", "summed")},
        **{name: old[name].ravel() for name in ("log_scales", "streams")},
    }
    if "counters" not in old:
        return state
    counters = {"site_point": old["shared_position"].copy(), "rounds": np.full(1, 2, np.int64)}
    counters |= {"iterations": old["counters"][:1], "shared_summed": old["counters"][1:2]}
    # Format 2 has a mass for each wave and for the pull, and format 3 for each pattern of waves.
    size = old["waves"].size
    masses = {
        name: np.full(size, old[name][:size].sum() / max(size, 1))
        for name in ("masses", "mass_sums")
    }
    return (
        state
        | {name: old[name] for name in _SHARED}
        | counters
        | masses
        | {"shared_strides": old["strides"]}
    )
