"""Every model. A new one adds its declaration here."""

from engines.declaration import Declaration
from engines.errors import InputError, suggestion
from engines.models.discrete_choice.declaration import DISCRETE_CHOICE
from engines.models.selection.declaration import PARTICIPATION, SELECTION, TOBIT

MODELS = {declaration.name: declaration for declaration in (PARTICIPATION, SELECTION, TOBIT, DISCRETE_CHOICE)}


def declaration_of(name: str) -> Declaration:
    if name not in MODELS:
        raise InputError(f"There is no model '{name}'. {suggestion(name, MODELS)}")
    return MODELS[name]
