"""The MAP solvers against CVXPY with Clarabel."""
