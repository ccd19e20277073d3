"""What one round's scores do not show: trends, alerts and blunders."""

from ilc_ops.history import diagnosis, grades, trends
from ilc_ops.step import Step

STEPS: tuple[Step, ...] = (diagnosis.STEP, trends.STEP, grades.STEP)
