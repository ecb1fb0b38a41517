"""`python -m benchmarks [NAME ...]` runs the named benchmark modules, or all of them."""

import importlib
import pkgutil
import sys

import benchmarks


def main(names: list[str]) -> int:
    missed = 0
    for name in names or [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]:
        if name == "__main__" or not hasattr(module := importlib.import_module(f"benchmarks.{name}"), "run"):
            continue
        print(f"\n{name}", flush=True)
        for row in module.run():
            missed += not row.met
            print(f"  {'ok  ' if row.met else 'MISS'} {row.work}: {row.measured} (target: {row.target})", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
