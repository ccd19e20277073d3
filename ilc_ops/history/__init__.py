"""What one round's scores do not show: trends, alerts, blunders and precision against level."""

from ilc_ops.history import diagnosis, level_fits, trends
from ilc_ops.step import Step

STEPS: tuple[Step, ...] = (diagnosis.STEP, *level_fits.STEPS, trends.STEP)
