"""`python -m benchmarks NAME [ARGUMENT...]` runs one benchmark. Without a name, it lists them."""

import ast
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).parent


def scripts() -> dict[str, Path]:
    """The files of the topics' folders that can be run, by name."""
    return {path.stem: path for path in sorted(HERE.glob("*/*.py")) if '"__main__"' in path.read_text("utf-8")}


def main() -> None:
    known, name = scripts(), "".join(sys.argv[1:2])
    if name in known:
        del sys.argv[1]
        runpy.run_module(f"benchmarks.{known[name].parent.name}.{name}", run_name="__main__", alter_sys=True)
        return
    print(__doc__)
    for listed, path in known.items():
        summary = ast.get_docstring(ast.parse(path.read_text("utf-8"))) or ""
        print(f"  {listed:16}", *summary.splitlines()[:1])
    if name not in ("", "-h", "--help"):
        sys.exit(f"There is no benchmark named {name!r}.")


if __name__ == "__main__":
    main()
