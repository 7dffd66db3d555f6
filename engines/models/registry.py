"""Every model. A family is a folder here whose `declaration` module holds one or more declarations."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from engines.declaration import Declaration
from engines.errors import InputError, suggestion


def _declarations() -> Iterator[Declaration]:
    for path in sorted(Path(__file__).parent.glob("*/declaration.py")):
        module = import_module(f"engines.models.{path.parent.name}.declaration")
        yield from (item for item in vars(module).values() if isinstance(item, Declaration))


MODELS = {model.name: model for model in sorted(_declarations(), key=lambda model: model.rank)}


def declaration_of(name: str) -> Declaration:
    if name not in MODELS:
        raise InputError(f"There is no model '{name}'. {suggestion(name, MODELS)}")
    return MODELS[name]
