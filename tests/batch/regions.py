"""Small batches."""

import pandas as pd

import proxmcmc_rt as prt

NAMES = ["Korea, South", "Taiwan*", "../x", "<b>", "=1+1", "Côte d'Ivoire"]
QUICK = {"days": 20, "model": "published", "draws": 20, "warmup": 50, "progress": False}


def simulated_regions(names):
    """Each region's R is above that of the one before."""
    return pd.DataFrame(
        {
            name: prt.simulate(0.8 + 0.1 * (position % 8), days=50, seed=position)["count"]
            for position, name in enumerate(names)
        }
    )
