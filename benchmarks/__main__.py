"""python -m benchmarks [SUBJECT]... [--quick]: prints each figure beside its peer's."""

import argparse
import os
import pkgutil
import platform
from importlib import import_module

import benchmarks
from benchmarks.figure import Figure


def subjects() -> list[str]:
    names = (module.name for module in pkgutil.iter_modules(benchmarks.__path__))
    return [
        name
        for name in names
        if name != "__main__" and hasattr(import_module(f"benchmarks.{name}"), "measure")
    ]


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def row(figure: Figure) -> str:
    peer = ratio = target = ""
    if figure.peer is not None and figure.advantage is not None:
        peer, ratio = f"{figure.peer_name}: {number(figure.peer)}", f"{number(figure.advantage)}×"
    if figure.target is not None:
        bound = "≥" if figure.higher_is_better or figure.peer is not None else "≤"
        target = f"{bound} {number(figure.target)}{'' if figure.peer is None else '×'}"
        target += "" if figure.met else " **missed**"
    ours = f"{number(figure.ours)} {figure.unit}".strip()
    return f"| {figure.name} | {ours} | {peer} | {ratio} | {target} |"


def main() -> None:
    known = subjects()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=", ".join(known))
    parser.add_argument("--quick", action="store_true", help="tiny sizes: the figures mean little")
    arguments = parser.parse_args()
    if unknown := set(arguments.subjects) - set(known):
        parser.error(f"there is no subject {unknown.pop()}; choose from {', '.join(known)}")
    print(f"{os.cpu_count()} cores, Linux {platform.release()}, Python {platform.python_version()}")
    for subject in arguments.subjects or known:
        print(
            f"\n### {subject}\n\n| Measure | Ours | Peer | Ratio | Target |\n|---|---|---|---|---|"
        )
        for figure in import_module(f"benchmarks.{subject}").measure(arguments.quick):
            print(row(figure), flush=True)


if __name__ == "__main__":
    main()
