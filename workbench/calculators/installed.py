"""Finding an adapter by the name that a tax file gives. Only what is installed can be named."""

from importlib import metadata

from engines.errors import InputError, suggestion
from workbench.calculators.adapter import Calculator

GROUP = "labour_workbench.calculators"
# As in pyproject.toml. A checkout that runs without being installed has no entry points.
SHIPPED = {"taxcalc": "workbench.calculators.us_federal:UsFederal"}


def entry_points() -> dict[str, metadata.EntryPoint]:
    shipped = {name: metadata.EntryPoint(name, value, GROUP) for name, value in SHIPPED.items()}
    return {point.name: point for point in metadata.entry_points(group=GROUP)} | shipped


def adapter(name: str) -> type[Calculator]:
    """The adapter alone; its calculator may be missing."""
    points = entry_points()
    if name not in points:
        raise InputError(
            f"No calculator '{name:.60}' is installed. {suggestion(name, points)} Any other comes with an adapter, "
            "a package of its own: install that with `pip install`, or write one as docs/adding-a-calculator.md shows."
        )
    try:
        found = points[name].load()
    except Exception as error:
        raise InputError(
            f"The adapter of the calculator {name} cannot be loaded ({type(error).__name__}: {error!s:.200}). "
            f"Install it again: pip install --force-reinstall {getattr(points[name].dist, 'name', name)}"
        ) from error
    if not (isinstance(found, type) and issubclass(found, Calculator) and hasattr(found, "package")):
        raise InputError(
            f"The entry point {name} must be a subclass of workbench.calculators.Calculator that names its package."
        )
    return found


def versions(name: str) -> dict[str, str]:
    """Of the calculator's package, and of its adapter's if that is another's. Refuses one that is not installed."""
    found, home = adapter(name), entry_points()[name].dist
    try:
        own = {found.package: metadata.version(found.package)}
    except metadata.PackageNotFoundError:
        command = found.install or f"pip install {found.package}"
        raise InputError(f"The calculator {name} is not installed. Install it: {command}") from None
    return own | ({home.name: home.version} if home else {})


def described(packages: dict[str, str]) -> str:
    return " with ".join(f"{package} {version}" for package, version in packages.items())
