"""The default sampler: proximal Langevin with a sampled prox. docs/sampler.md has the mathematics."""
