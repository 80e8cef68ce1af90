"""What the benchmarks that read test sets have in common: their arguments and their scratch folder."""

import argparse
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.markdown import machine


def parser_for(name: str, description: str | None, parts: Collection[str], *needs: str) -> argparse.ArgumentParser:
    """`needs` are the folders of test sets that the benchmark reads."""
    wanted = f"holds {' and '.join(f'{need}/' for need in needs)}, with score.py beside it"

    def data_folder(text: str) -> Path:
        data = Path(text).resolve()
        if not all((data / need).is_dir() for need in needs) or not (data.parent / "score.py").is_file():
            raise argparse.ArgumentTypeError(f"give the folder that {wanted}")
        return data

    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{name}", description=description)
    parser.add_argument("data", type=data_folder, help=f"the folder that {wanted}")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts), help="default: all")
    return parser


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Also prints the report's first line."""
    print(f"Measured on {machine()}.\n", flush=True)
    with tempfile.TemporaryDirectory(prefix="phralign-benchmark-") as scratch:
        yield Path(scratch)
