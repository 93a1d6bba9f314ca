"""Do the bands hold the truth?"""

from pathlib import Path

OUTPUT = Path(__file__).parents[1] / "output" / "calibration"
