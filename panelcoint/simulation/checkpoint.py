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

# Format 2 adds "null_models" to study.json. Format 1 stands for null models 1.
FORMAT_VERSION = 2
# Raised whenever the tests' bootstrap draws change, so that no study mixes two kinds.
NULL_MODELS = 2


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
        return {"null_models": 1, **study}

    def start(self, study: dict[str, Any]) -> dict[str, Any]:
        """Begin a checkpoint, or make sure that the folder holds this study.

        Returns the description that goes with the folder's blocks.
        """
        found = self.read_study()
        has_blocks = any(self.folder.glob("block-*.npz"))
        if found is None and (self.folder.is_file() or has_blocks):
            raise PanelError(
                f"{self.folder} is a file, or holds blocks of an unknown study. "
                "Name a new folder."
            )
        if found is not None:
            identity = study["identity"].items()
            if changed := [k for k, v in identity if found["identity"][k] != v]:
                raise PanelError(
                    f"{self.folder} holds a study with other {' and '.join(changed)}. "
                    "Use a new folder, or read this one with load_checkpoint."
                )
            if has_blocks:
                self._refuse_to_mix(found, study)
                return found
        self.folder.mkdir(parents=True, exist_ok=True)
        versions = {"format": FORMAT_VERSION, "null_models": NULL_MODELS}
        self._write(self._manifest, json.dumps(versions | study, indent=1).encode())
        return study

    def _refuse_to_mix(self, found: dict[str, Any], study: dict[str, Any]) -> None:
        """A finished study, or one that bootstraps no test, may be of any version."""
        cells = (c for design in study["designs"] for c in design["cells"].values())
        if found["null_models"] == NULL_MODELS or not any(
            cell.get("inference") == "bootstrap" for cell in cells
        ):
            return
        if not all(
            self.read(number, first)
            for number, design in enumerate(found["designs"])
            for first in design["blocks"]
        ):
            raise PanelError(
                f"{self.folder} was begun by a version of panelcoint whose tests had "
                "another bootstrap, and going on would mix the two. Name a new folder "
                "to run the study afresh; load_checkpoint still reads this one."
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
