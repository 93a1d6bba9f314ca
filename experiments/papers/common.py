"""The data and the output folder that the reproductions share."""

import os
from pathlib import Path

import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

import proxmcmc_rt as prt

OUTPUT = Path(__file__).parents[1] / "output" / "papers"
ECDC_CREDIT = "Data: ECDC, 9 June 2020"
HOSPITAL_CREDIT = "Data: Santé publique France, 9 June 2020"
CONTINENTS = {
    "Europe": ["France", "Germany", "Italy", "Netherlands", "Sweden", "United_Kingdom"],
    "America": ["United_States_of_America", "Canada", "Mexico", "Brazil", "Chile", "Colombia"],
    "Asia": ["Iran", "India", "Indonesia", "Japan", "Pakistan", "Turkey"],
    "Africa": ["Egypt", "South_Africa", "Algeria", "Morocco", "Nigeria", "Senegal"],
}


def data_file(name: str) -> Path:
    """A file of $PROXMCMC_RT_DATA/data."""
    path = Path(os.environ.get("PROXMCMC_RT_DATA", "")) / "data" / name
    if not path.is_file():
        raise SystemExit(f"Set PROXMCMC_RT_DATA to the folder that holds data/{name}.")
    return path


def confirmed_cases() -> pd.DataFrame:
    """Daily confirmed cases by country, to 9 June 2020."""
    return prt.read_counts(data_file("ecdc-2020-06-09.xlsx"))


def hospital_admissions() -> pd.DataFrame:
    """Daily admissions by département, from the changes in the hospitals' stocks."""
    return prt.read_counts(data_file("spf-hospital-2020-06-09.csv")).dropna(how="all")


def output_file(name: str) -> Path:
    OUTPUT.mkdir(parents=True, exist_ok=True)
    return OUTPUT / name


def save_figure(figure: Figure, name: str, credit: str) -> None:
    figure.supxlabel(credit, x=0.99, ha="right", fontsize=7, color="0.4")
    figure.savefig(output_file(name), dpi=130)
    pyplot.close(figure)
    print(f"Wrote {output_file(name)}")


def save_table(table: pd.DataFrame, name: str) -> None:
    table.to_csv(output_file(name), index=False, float_format="%.6g")
    print(table.to_string(index=False, float_format="{:.3f}".format))
    print(f"Wrote {output_file(name)}")


def checked(fit: prt.MapFit) -> prt.MapFit:
    """The fit, if its duality gap certifies it."""
    if not fit.converged:
        raise SystemExit(f"A fit did not converge:\n{fit}")
    return fit
