"""A shipped study for each model, to stand for it in the benchmarks."""

from typing import Any

import numpy as np

from engines.models.registry import MODELS
from workbench.study.catalogue import shipped
from workbench.study.study import load_study

_CHOSEN = (
    "mroz-probit",
    "cps91-wages",
    "mroz-tobit",
    "dutch87-model3",
    "mroz-wage-hours",
    "us2000-rationing",
)


def representatives() -> dict[str, str]:
    """By model: the study named here, or else its first that estimates something."""
    names = [*_CHOSEN, *(name for name in shipped("studies") if "published" not in name)]
    return {model: next(name for name in names if load_study(name).model == model) for model in MODELS}


def repeated(name: str, times: int) -> tuple[dict[str, Any], Any]:
    """A study, and its rows that many times over. A series goes on under later dates."""
    import pandas as pd

    study = load_study(name)
    frame = pd.concat([pd.read_csv(study.data_path)] * times, ignore_index=True)
    if "date" in study.columns:
        frame[study.columns["date"]] = np.arange(len(frame))
    return study.as_dict(), frame
