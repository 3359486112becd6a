"""Monte Carlo studies of any models on any designs."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from panelcoint.base.model import PanelModel
from panelcoint.errors import (
    DataError,
    OptionError,
    PanelError,
    held_warnings,
    require_memory,
    warn,
)
from panelcoint.inference.bootstrap.draws import BLOCK_REPS, BLOCK_VALUES
from panelcoint.inference.parallel.runner import Block, draw_entropy, make_blocks
from panelcoint.options import checks as check
from panelcoint.simulation import identity
from panelcoint.simulation.cells import Cell, Outcome, Work, plan_cell
from panelcoint.simulation.checkpoint import Blocks, Checkpoint, Study, no_blocks
from panelcoint.simulation.design import Design
from panelcoint.simulation.functions import FunctionCell
from panelcoint.simulation.results import MonteCarloResults
from panelcoint.simulation.spec import Spec

Model = type[PanelModel] | Callable[..., Any] | Spec
Models = Model | Sequence[Model] | Mapping[Any, Model]
Folder = str | os.PathLike[str]
# Iterated estimates differ by less than this between machines.
SAME = 1e-4


class _Task(NamedTuple):
    """One block of panels from the design at this position."""

    design: int
    block: Block
    work: Work

    @property
    def size(self) -> int:
        return self.block.size


def _perform(task: _Task) -> dict[str, Outcome]:
    return task.work(task.block)


def _is_repeatable(study: Study, tasks: list[_Task], stored: Blocks) -> bool:
    """Whether one stored replication of each design comes out the same today."""
    begun = {
        task.design: (task, outcomes)
        for task in tasks
        if (outcomes := stored[task.design, task.block.first])
        and study["designs"][task.design]["sample"]  # or its panels never repeat
    }
    return all(
        np.allclose(values, outcomes[model][name][:1], SAME, SAME, equal_nan=True)
        for task, outcomes in begun.values()
        for model, outcome in task.work(task.block, n_panels=1).items()
        for name, values in outcome.items()
    )


class MonteCarlo:
    """Run tests and estimators on many panels from each of some designs.

    All models see the same panels. A design's panels depend only on the design, the
    seed and the number of replications, not on what else the study holds or on who runs
    it.

    Parameters
    ----------
    models : class, function, Spec, or a list or dict of them
        A dict gives their labels.
    designs : Design or list of Design
    replications : int
        Panels from each design.
    rng : int, Generator, SeedSequence or None
        The seed.

    Examples
    --------
    >>> import panelcoint as pc
    >>> from panelcoint.simulation import MonteCarlo, Spec, Stress
    >>> model = Spec(pc.WesterlundVR, inference="asymptotic")
    >>> designs = Stress.grid(n_units=20, n_periods=50, feature=["plain", "factor"])
    >>> rates = MonteCarlo(model, designs, 400).run().rejections()
    >>> rates.query("key == 'group_vr'")["rate"].round(2).tolist()
    [0.02, 0.18]
    """

    def __init__(
        self,
        models: Models,
        designs: Design | Sequence[Design],
        replications: int = 1000,
        *,
        rng: Any = 0,
    ) -> None:
        self.models = _labelled(models)
        self.designs: list[Design] = _as_list(designs)
        if not self.designs or not all(isinstance(d, Design) for d in self.designs):
            raise OptionError(
                "designs must be a Design, such as Stress(20, 50), or a list of them."
            )
        self.replications = check.whole_number("replications", replications, 1)
        self._entropy = draw_entropy(rng)
        n_floats = 50.0 * len(self.designs) * len(self.models) * replications
        require_memory(n_floats, "This study", "Use fewer replications")

    def run(
        self,
        *,
        checkpoint: Folder | None = None,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> MonteCarloResults:
        """Run the study.

        Parameters
        ----------
        checkpoint : path, optional
            A folder that receives each finished block. Running the same study on it
            again does only what is left, and gives the results of an unbroken run.
            It is refused if a design has changed since, or a model's numbers have.
        n_jobs, executor, progress
            As in the `fit` of any test. Processes suit a study better than threads.
        """
        runner = check.resampling(1, "wild", 0, n_jobs, executor, progress).runner
        study, tasks = self._plan()
        store = None if checkpoint is None else Checkpoint(checkpoint)
        if store:
            for design, planned in zip(self.designs, study["designs"], strict=True):
                planned["sample"] = identity.sample_digest(design)
            study, done = store.start(study, partial(_is_repeatable, study, tasks))
        else:
            done = no_blocks(study)

        def keep(task: _Task, outcomes: dict[str, Outcome]) -> None:
            done[task.design, task.block.first] = outcomes
            if store:
                store.write(task.design, task.block.first, outcomes)

        missing = {block for block, outcomes in done.items() if outcomes is None}
        left = [task for task in tasks if (task.design, task.block.first) in missing]
        runner.run(_perform, left, "Monte Carlo", keep)
        results = MonteCarloResults(study, done)
        warn(results.problems())
        return results

    def _plan(self) -> tuple[Study, list[_Task]]:
        """Describe the study in plain values, and split its work into tasks."""
        planned, tasks, n_keys = [], [], 0
        for number, design in enumerate(self.designs):
            seed = [*self._entropy, identity.design_seed(design)]
            cells, refused = self._cells(design, seed)
            n_values = design.n_units * design.n_periods
            size = int(np.clip(BLOCK_VALUES // n_values, *BLOCK_REPS))
            design.require_room(min(size, self.replications))
            n_keys += sum(len(cell.description["keys"]) for cell in cells.values())
            # Three numbers for each key: in the blocks, and again in a table.
            require_memory(
                6.0 * n_keys * self.replications, "This study", "Use fewer replications"
            )
            blocks = make_blocks(self.replications, size, seed) if cells else []
            tasks += [_Task(number, block, Work(design, cells)) for block in blocks]
            planned.append(
                {
                    "fields": identity.shown_fields(design),
                    "cells": {name: cell.description for name, cell in cells.items()},
                    "refused": refused,
                    "blocks": [block.first for block in blocks],
                }
            )
        given = {
            "models": {name: spec.describe() for name, spec in self.models.items()},
            "designs": [design.describe() for design in self.designs],
            "replications": self.replications,
            "rng": self._entropy,
        }
        labels = {
            name: identity.option_labels(spec.options)
            for name, spec in self.models.items()
        }
        study = {"identity": given, "option_labels": labels, "designs": planned}
        return identity.plain(study), tasks

    def _cells(
        self, design: Design, seed: list[int]
    ) -> tuple[dict[str, Cell | FunctionCell], dict[str, str]]:
        """Plan each model on this design, and give the reasons of those that refuse."""
        cells, refused = {}, {}
        for name, spec in self.models.items():
            try:
                # A study may well be about short panels.
                with held_warnings():
                    cells[name] = plan_cell(spec, design, [*seed, 1])
            except DataError as error:
                refused[name] = str(error)
        return cells, refused


def load_checkpoint(folder: Folder) -> MonteCarloResults:
    """The results in a checkpoint, as far as the study has come."""
    store = Checkpoint(folder)
    if (study := store.read_study()) is None:
        raise PanelError(
            f"{folder} holds no checkpoint. Name the folder that was given to run()."
        )
    return MonteCarloResults(study, store.read_blocks(study))


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _labelled(models: Any) -> dict[str, Spec]:
    """A Spec for each model, under its label or the name of its class."""

    def as_spec(model: Any) -> Spec:
        return model if isinstance(model, Spec) else Spec(model)

    if isinstance(models, Mapping):
        labelled = {str(name): as_spec(model) for name, model in models.items()}
    else:
        models = _as_list(models)
        labelled = {spec.name: spec for spec in map(as_spec, models)}
    if not labelled or len(labelled) < len(models):
        raise OptionError(
            "Give at least one model. To use a class twice, label them in a dict."
        )
    return labelled
