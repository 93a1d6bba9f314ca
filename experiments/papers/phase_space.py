"""Figure 9: weekly averages of the slow R and of its trend, from mid-April to 9 June 2020."""

from matplotlib import pyplot

import proxmcmc_rt as prt
from experiments.papers import common
from experiments.papers.countries import FIRST_DAY


def main() -> None:
    cases = common.confirmed_cases()
    figure, axes = pyplot.subplots(2, 2, figsize=(12, 9), layout="constrained")
    for ax, (continent, names) in zip(axes.flat, common.CONTINENTS.items(), strict=True):
        table = cases[names].rename(columns=lambda name: name.replace("_", " "))
        slow = common.checked(prt.slow_and_fast(table, start=FIRST_DAY).slow)
        prt.plot_phase_space(slow, start="2020-04-15", ax=ax)
        ax.set_title(f"{continent}, {ax.get_title()}")
    common.save_figure(figure, "figure9.png", common.ECDC_CREDIT)


if __name__ == "__main__":
    main()
