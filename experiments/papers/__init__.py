"""The figures and the table of Abry et al. (2020), and the figures of the lab session."""
