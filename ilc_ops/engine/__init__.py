"""The one engine: from results to scores and precision, as the settings direct."""

from ilc_ops.step import Step

STEPS: tuple[Step, ...] = ()
