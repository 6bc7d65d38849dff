"""`testbed report`"""

from pathlib import Path
from typing import Annotated

import typer

from testbed.cli.options import Verbose


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Where to write the page.")
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Write one page for a run or a sweep, or for several side by side."""
    from importlib import import_module

    print(import_module("testbed.report").write_report(folders, out))
