"""The running indicators that providers know (ISO 13528, 9.9 and 10.8). They raise no alarm here."""

import numpy as np
from scipy.special import ndtri

from ilc_ops.history.charts import Charts
from ilc_ops.history.spread import average
from ilc_ops.stats.grouping import ratio
from ilc_ops.stats.groups import Bools, Floats

_LAMBDA = 0.2
_J_ACTION = 8
_LARGEST_Z = 1e100  # Its square can be summed.


def advance(charts: Charts) -> dict[str, Floats | Bools]:
    """Add the panel's round, and give each series' columns of `lab_trends`."""
    panel = charts.panel
    memory, series = panel.memory, panel.series_of_scores
    z = np.clip(panel.scores["z"].to_numpy(), -_LARGEST_Z, _LARGEST_Z)
    values = average(z, series)
    spread = charts.spread("ewma")
    spread.learn(values, suspect=charts.bias_alarm() | charts.alarm("scatter"))
    sd = np.sqrt(spread.variances(values.levels)[0])
    satisfactory = series.sum((panel.scores["signal"] == "satisfactory").fill_null(False).to_numpy())
    warned = satisfactory < values.levels
    two_warnings = warned & (memory["warned"] > 0)
    updates = {
        "rounds": memory["rounds"] + 1,
        "ewma": (1 - _LAMBDA) * memory["ewma"] + _LAMBDA * values.mean / sd,
        "scores": memory["scores"] + values.levels,
        "z_sum": memory["z_sum"] + series.sum(z),
        "z_squares": memory["z_squares"] + series.sum(z**2),
        "satisfactory": memory["satisfactory"] + satisfactory,
        "j_sum": _j_sum(memory["j_sum"], values.mean),
        "warned": warned.astype(np.float64),
    }
    for name, new in updates.items():
        memory[name] = np.where(values.present, new, memory[name])
    ewma_variance = _LAMBDA / (2 - _LAMBDA) * (1 - (1 - _LAMBDA) ** (2 * memory["rounds"]))
    return {
        "rounds": memory["rounds"],
        "levels": values.levels,
        "z_mean": values.mean,
        "spread": sd,
        "ewma": memory["ewma"],
        "ewma_limit": -ndtri(charts.rate / 2) * np.sqrt(ewma_variance),
        "rsz": ratio(memory["z_sum"], np.sqrt(memory["scores"])),
        "rlp": np.sqrt(ratio(memory["z_squares"], memory["scores"])),
        "j_sum": memory["j_sum"],
        "share_satisfactory": ratio(memory["satisfactory"], memory["scores"]),
        "two_warnings": two_warnings,
    }


def _j_sum(before: Floats, z: Floats) -> Floats:
    """The zone chart: |z| from 1, 2 and 3 adds 2, 4 and 8. It restarts after action, or on crossing 0."""
    z = np.round(z, 9)
    zone = np.array([0, 2, 4, 8])[np.digitize(np.abs(z), [1, 2, 3])]
    restarts = (np.abs(before) >= _J_ACTION) | (before * z < 0)
    total: Floats = np.where(restarts, 0, before) + np.sign(z) * zone
    return total
