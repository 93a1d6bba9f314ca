"""Coverage, width, error and interval score of 95% bands, on epidemics with a known R."""

import argparse
import sys

import pandas as pd

from experiments.calibration import OUTPUT
from experiments.calibration.scenarios import outside_cases, own_cases
from experiments.calibration.scores import METHODS, scored_days

STUDIES = {"own": (own_cases, 10), "outside": (outside_cases, 3)}
SCORES = ["coverage", "width", "error", "score"]
REPORTING_SEED = 2026  # the priors and thresholds were tuned on seeds below 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=STUDIES, nargs="+", default=list(STUDIES))
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    parser.add_argument("--replicates", type=int, help="per cell; 10 own and 3 outside by default")
    arguments = parser.parse_args()
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for study in arguments.study:
        cases, replicates = STUDIES[study]
        parts = []
        for number, case in enumerate(cases(arguments.seed, arguments.replicates or replicates)):
            print(f"{study} {number + 1}: {case.labels}", file=sys.stderr)
            parts += [scored_days(case, method).assign(case=number) for method in METHODS]
        days = pd.concat(parts, ignore_index=True)
        days.to_csv(OUTPUT / f"{study}.csv", index=False)
        report = "\n\n".join(
            f"{title}\n{table.round(3).to_string()}" for title, table in tables(days).items()
        )
        (OUTPUT / f"{study}.txt").write_text(report + "\n")
        print(report, end="\n\n")


def tables(days: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Mean scores. A centred window has no band on the last 3 days, so the ratio omits them."""
    own = "reporting" in days
    cells = [["level", "reporting"], ["shape"]] if own else [["noise"], ["noise", "scenario"]]
    common = days[days["days_left"] >= 3].groupby("method")["score"].mean()
    by_epidemic = days.groupby(["method", "case"])[["coverage", "converged"]].mean()
    overall = days.groupby("method")[SCORES].mean()
    overall["coverage_se"] = by_epidemic["coverage"].groupby("method").sem()
    overall["converged"] = by_epidemic["converged"].groupby("method").mean()
    overall["times_better_than_cori"] = common["Cori"] / common
    return {
        "All days": overall,
        "Last 7 days": days[days["days_left"] < 7].groupby("method")[SCORES].mean(),
        **{
            f"By {' and '.join(cell)}": days.pivot_table(SCORES, index=cell, columns="method")
            for cell in cells
        },
    }


if __name__ == "__main__":
    main()
