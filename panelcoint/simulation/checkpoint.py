"""A study's finished blocks, in a folder: study.json, and an .npz file for each."""

from __future__ import annotations

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from panelcoint.errors import PanelError
from panelcoint.simulation.cells import Outcome

FORMAT_VERSION = 1


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._manifest = self.folder / "study.json"

    def read_study(self) -> dict[str, Any] | None:
        if not self._manifest.exists():
            return None
        try:
            study = json.loads(self._manifest.read_text("utf-8"))
            version = study["format"]
        except (ValueError, KeyError, TypeError):
            raise PanelError(
                f"{self._manifest} is damaged. Use another folder."
            ) from None
        if version > FORMAT_VERSION:
            raise PanelError(
                f"This checkpoint has format {version}, and this version of panelcoint "
                f"reads formats up to {FORMAT_VERSION}. Upgrade panelcoint."
            )
        return study

    def start(self, study: dict[str, Any]) -> None:
        """Begin a new checkpoint, or make sure that the folder holds this study."""
        found = self.read_study()
        if found is None:
            if self.folder.is_file() or any(self.folder.glob("block-*.npz")):
                raise PanelError(
                    f"{self.folder} is a file, or holds blocks of an unknown study. "
                    "Name a new folder."
                )
            self.folder.mkdir(parents=True, exist_ok=True)
            self._write(
                self._manifest,
                json.dumps({"format": FORMAT_VERSION, **study}, indent=1).encode(),
            )
        elif changed := [
            k for k, v in study["identity"].items() if found["identity"][k] != v
        ]:
            raise PanelError(
                f"{self.folder} holds a study with other {' and '.join(changed)}. Use "
                "a new folder, or read this one with load_checkpoint."
            )

    def _path(self, design: int, first: int) -> Path:
        return self.folder / f"block-{design}-{first}.npz"

    def read(self, design: int, first: int) -> dict[str, Outcome] | None:
        """None if the block is absent or damaged, so that it is made again."""
        outcomes: dict[str, Outcome] = {}
        try:
            with np.load(io.BytesIO(self._path(design, first).read_bytes())) as arrays:
                for model, label in enumerate(arrays["models"].tolist()):
                    fields = (name for name in arrays if name.startswith(f"{model}-"))
                    outcomes[label] = {
                        name.partition("-")[2]: arrays[name] for name in fields
                    }
        except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return None
        return outcomes

    def write(self, design: int, first: int, outcomes: dict[str, Outcome]) -> None:
        content = io.BytesIO()
        arrays: dict[str, Any] = {
            f"{j}-{k}": v
            for j, outcome in enumerate(outcomes.values())
            for k, v in outcome.items()
        }
        np.savez(content, models=np.array(list(outcomes)), **arrays)
        self._write(self._path(design, first), content.getvalue())

    @staticmethod
    def _write(path: Path, content: bytes) -> None:
        """A file is there whole or not at all, whenever the process is killed."""
        partial = path.with_suffix(f".{os.getpid()}.partial")
        partial.write_bytes(content)
        partial.replace(path)
