"""How cost grows with days, steps and cores, and what starting the command costs."""
