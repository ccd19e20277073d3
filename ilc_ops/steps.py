"""Every step, each after those whose tables it needs. `results` and `rounds` come from outside."""

from ilc_ops import engine, history

STEPS = (*engine.STEPS, *history.STEPS)
