"""Run every reproduction in turn."""

from experiments.papers import countries, departements, figure2, lab, phase_space, table1

for experiment in (figure2, lab, table1, countries, phase_space, departements):
    print(f"\n== {experiment.__name__}")
    experiment.main()
