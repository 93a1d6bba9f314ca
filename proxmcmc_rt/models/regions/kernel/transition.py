"""One iteration of one chain. Each of its moves leaves the posterior unchanged.

What the regions share would hardly move with their states held. So it moves with their white values
held, and they follow: were their laws exact, that would be a move with the regions integrated out.
"""

import numpy as np

from proxmcmc_rt.models.regions.kernel import effort, scale_moves, trend_moves
from proxmcmc_rt.models.regions.kernel.walk import Walk

_LEARNING_PERIOD = 5


@np.errstate(all="ignore")
def iterate(walk: Walk, fit_site: bool = False, watch: bool = False) -> tuple[float, float]:
    """Return the rates of acceptance of the regions' Langevin moves and of the shared one."""
    workspace, chain = walk.workspace, walk.chain
    spreads = scale_moves.draw_typical_scales(walk)
    here, normaliser, accepted = workspace.sweep(
        walk.shared, spreads, chain.efforts, walk.learning_rate
    )
    if watch:
        effort.add(chain.tally, workspace.log_r())
    if fit_site:
        trend_moves.fit_site(walk, here)
    here, chance = trend_moves.move_trend(walk, here)
    scale_moves.move_scales(walk, here.energy + normaliser)
    if walk.learning_rate > 0 and chain.iterations[0] % _LEARNING_PERIOD == 0:
        scale_moves.learn_information(walk)
    chain.iterations[0] += 1
    return accepted, chance
