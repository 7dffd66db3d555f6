"""Builds the sample tables: `python -m sample_data.build [BUILDER…]`. It needs the `dev` extra.

Before correcting a released sample, copy it to samples/earlier/NAME.HASH.csv, where HASH is the first 12 digits of
its SHA-256. Runs that were saved on it then still open.
"""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from sample_data import builders

FOLDER = Path(__file__).parent / "samples"


def main() -> None:
    for builder in sys.argv[1:] or [module.name for module in pkgutil.iter_modules(builders.__path__)]:
        for name, frame in import_module(f"sample_data.builders.{builder}").tables().items():
            # The surveys are single precision; nine digits keep every one of their values.
            frame.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.9g", lineterminator="\n")


if __name__ == "__main__":
    main()
