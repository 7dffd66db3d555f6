"""Every benchmark, or those named: `python -m benchmarks [NAME…]`. It fails if a target is missed."""

import subprocess
import sys
from pathlib import Path


def main() -> int:
    paths = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = sys.argv[1:] or [path.stem for path in paths if "\ndef main(" in path.read_text(encoding="utf-8")]
    missed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            missed.append(name)
    print(f"\nMissed a target: {', '.join(missed)}" if missed else "\nEvery target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
