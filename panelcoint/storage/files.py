"""Saving results to a file, and telling why a file does not load."""

from __future__ import annotations

import hashlib
import io
import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from panelcoint.errors import OptionError, PanelError
from panelcoint.storage.tags import NEWER_FILE, pickled_by_name
from panelcoint.storage.writing import write_whole

File = str | os.PathLike[str] | IO[bytes]

# How the pickle of an object starts: from protocol 2 on, and before.
_PICKLE_STARTS = (b"\x80", b"ccopy_reg\n", b"ccopyreg\n")
_USE_SAVE = "Use a file written by results.save()"


class Saved:
    """What `panelcoint.load` gives back."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        pickled_by_name(cls)

    def save(self, fname: File) -> None:
        """Write a pickle, which `panelcoint.load` reads in this and later versions.

        Parameters
        ----------
        fname : path or binary file
            If saving fails, a file that was at this path stays as it was.
        """
        write_pickle(self, fname)


@dataclass(frozen=True)
class _Sealed:
    """A pickle inside a pickle, with its checksum. `pickle.load` opens both."""

    content: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return unseal, (self.content, hashlib.sha256(self.content).digest())


def unseal(content: bytes, checksum: bytes) -> Any:
    """Files name this function, so it stays here."""
    if hashlib.sha256(content).digest() != checksum:
        raise PanelError(
            "The file is damaged: its content does not match its checksum. Restore it "
            "from a copy, or fit the model and save it again."
        )
    return _Unpickler(io.BytesIO(content)).load()


def write_pickle(results: Saved, fname: File) -> None:
    content = pickle.dumps(_Sealed(pickle.dumps(results, protocol=4)), protocol=4)
    if isinstance(fname, str | os.PathLike):
        write_whole(fname, content)
    else:
        _require_binary(fname, "write")
        fname.write(content)


def read_pickle(fname: File) -> Any:
    if isinstance(fname, str | os.PathLike):
        if Path(fname).is_dir():
            raise PanelError(
                f"{fname} is a folder. {_USE_SAVE}, or read a study's checkpoint with "
                "panelcoint.simulation.load_checkpoint."
            )
        name, content = os.fspath(fname), Path(fname).read_bytes()
    else:
        _require_binary(fname, "read")
        name, content = getattr(fname, "name", "The file"), fname.read()
    # Text must not reach pickle, which would take a first word for a module to import.
    if not content.startswith(_PICKLE_STARTS):
        raise PanelError(
            f"{name} is damaged, or does not hold panelcoint results. {_USE_SAVE}. "
            "Data are read with pandas, as in pandas.read_csv."
        )
    try:
        results = _Unpickler(io.BytesIO(content)).load()
    except PanelError:
        raise
    except Exception as error:  # a damaged pickle can raise anything
        raise PanelError(
            f"{name} is damaged, or comes from a newer version of panelcoint or from "
            f"another program ({type(error).__name__}: {error}). Upgrade panelcoint, "
            "or fit the model and save it again."
        ) from error
    if not isinstance(results, Saved):
        raise PanelError(
            f"{name} does not hold panelcoint results, but an object of type "
            f"{type(results).__name__}. {_USE_SAVE}, or read this one with pickle.load."
        )
    return results


def _require_binary(file: Any, action: str) -> None:
    if isinstance(file, io.TextIOBase) or not hasattr(file, action):
        raise OptionError(
            f"fname must be a path, or a file opened with mode '{action[0]}b'; got "
            f"{type(file).__name__}."
        )


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        try:
            return super().find_class(module, name)
        except (ImportError, AttributeError) as error:
            if module.partition(".")[0] == "panelcoint":
                raise PanelError(NEWER_FILE.format(f"the class {name}")) from error
            raise PanelError(
                f"The file needs {module}.{name}, which Python cannot find. Install or "
                "define it before loading. If the name means nothing to you, the file "
                "is damaged or does not hold panelcoint results."
            ) from error
