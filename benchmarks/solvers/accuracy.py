"""Rerun the five papers' experiments: print Markdown tables, and draw the plots into docs/img/.

    python -m benchmarks accuracy [EXPERIMENT ...]

Needs the `bench` extra. Solvers run with their default options, unless a table says otherwise.
"""

import argparse
import time
import warnings

from benchmarks.solvers.experiments import boumal, cambier, hard, pictures, rivals, ruppel, sheen, wong
from mcdemo import RecoveryWarning
from mcdemo.cores import serial_blas

_MODULES = (cambier, boumal, rivals, ruppel, wong, sheen, hard, pictures)
EXPERIMENTS = {module.__name__.split(".")[-1]: module for module in _MODULES}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=f"{', '.join(EXPERIMENTS)}; all by default")
    names = parser.parse_args().names or EXPERIMENTS
    if unknown := set(names) - set(EXPERIMENTS):
        parser.error(f"there is no experiment {', '.join(unknown)}; choose from {', '.join(EXPERIMENTS)}")
    warnings.simplefilter("ignore", RecoveryWarning)  # several experiments show a solver failing
    for name in names:
        began = time.perf_counter()
        print(f"\n## {EXPERIMENTS[name].__doc__}", flush=True)
        with serial_blas():
            EXPERIMENTS[name].run()
        print(f"\n({time.perf_counter() - began:.0f} s)")


if __name__ == "__main__":
    main()
