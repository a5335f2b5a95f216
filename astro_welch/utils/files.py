"""Writing files whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path


def check_writable(paths: Sequence[Path], overwrite: bool, remedy: str = "overwrite=True") -> None:
    """Refuse a path that has no folder, is a folder, or exists and may not be replaced."""
    for path in paths:
        if not path.parent.is_dir():
            raise FileNotFoundError(f"{path}: there is no folder {path.parent}; make it first")
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder; give a file's name")
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists; give {remedy} to replace it")


@contextmanager
def staged(paths: Sequence[Path], overwrite: bool) -> Iterator[list[Path]]:
    """Give a draft path for each; they take their places only if the block succeeds."""
    check_writable(paths, overwrite)
    with ExitStack() as cleanup:
        drafts = []
        for path in paths:
            folder = tempfile.mkdtemp(prefix=".astro_welch-", dir=path.parent)
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            drafts.append(Path(folder, path.name))
        yield drafts
        for draft, path in zip(drafts, paths, strict=True):
            os.replace(draft, path)
