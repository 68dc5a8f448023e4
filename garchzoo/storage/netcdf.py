"""The file itself: groups of arrays in netCDF-4, with the number of the format at the root."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from garchzoo.exceptions import InputError
from garchzoo.files import atomic_path, is_saved_fit
from garchzoo.runtime.arrays import Columns

if TYPE_CHECKING:
    import xarray

#: A file has the lowest format that describes it, so that as many releases as possible open it.
FORMAT, PORTFOLIO_FORMAT = 2, 3


class Contents(NamedTuple):
    """A file's format, and the arrays of each group by its path, such as "posterior" or "member_0/posterior"."""

    format: int
    groups: dict[str, Columns]

    @property
    def manifest(self) -> bytes:
        """The JSON that says what the arrays are."""
        return self.groups["garchzoo"]["manifest"].tobytes()

    def under(self, parent: str) -> "Contents":
        """The groups inside `parent`, as if they were a file of their own."""
        paths = [path for path in self.groups if path.startswith(f"{parent}/")]
        return Contents(self.format, {path.removeprefix(f"{parent}/"): self.groups[path] for path in paths})


def write(datasets: Mapping[str, "xarray.Dataset"], path: str | os.PathLike[str], version: int = FORMAT) -> None:
    """Write the datasets, which are given by their groups' paths. The file appears whole or not at all."""
    import xarray

    checked = {"zlib": True, "complevel": 1, "fletcher32": True}
    encoding = {
        f"/{group}": {name: checked for name, values in dataset.items() if values.ndim and values.size}
        for group, dataset in datasets.items()
    }
    tree = xarray.DataTree.from_dict({"/": xarray.Dataset(attrs={"garchzoo_format": version}), **datasets})
    with atomic_path(path) as partial:
        # HDF5 crashes the process when a write to disk fails, so it writes to memory only.
        content = io.BytesIO()
        tree.to_netcdf(content, engine="h5netcdf", encoding=encoding)  # type: ignore[call-overload]
        partial.write_bytes(content.getbuffer())


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Contents]:
    """Read a file. An error in reading it, or in using its contents inside the block, is reported as damage."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    try:
        yield _contents(path)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = str(error).strip().partition("\n")[0][:120]
        raise InputError(f"{path} is cut short or damaged ({cause}). Copy it again, or refit.") from error


def holds_portfolio(path: str) -> bool:
    """Whether this is a saved portfolio. A damaged file is left for `opened` to report."""
    if not is_saved_fit(path):
        return False
    import h5py

    with suppress(OSError, RuntimeError, KeyError), h5py.File(Path(path).expanduser()) as file:
        return "asset_0" in file
    return False


def _contents(path: Path) -> Contents:
    import xarray

    foreign = InputError(f"{path} is not a garchzoo fit. gz.load opens the files that fit.save writes.")
    if not is_saved_fit(path):
        raise foreign
    with xarray.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
        if "garchzoo_format" not in tree.attrs:
            raise foreign
        if (version := int(tree.attrs["garchzoo_format"])) > PORTFOLIO_FORMAT:
            raise InputError(
                f"{path} is in format {version}, and this garchzoo reads formats up to {PORTFOLIO_FORMAT}. "
                "Upgrade garchzoo."
            )
        groups = {
            node.path.removeprefix("/"): {str(name): array.to_numpy() for name, array in node.data_vars.items()}
            for node in tree.subtree
        }
    return Contents(version, groups)
