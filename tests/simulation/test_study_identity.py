"""A study takes any design, and never takes another's stored work for its own."""

import io
import json
import pickle
import re
from dataclasses import dataclass, field

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from panelcoint.cointegration.kao import KaoMethod
from panelcoint.simulation import (
    Design,
    Juodis,
    MonteCarlo,
    MonteCarloResults,
    Spec,
    Stress,
    load_checkpoint,
)
from panelcoint.simulation.design import autoregress
from tests.models import assert_same
from tests.panels import slow_param

KAO = Spec(pc.Kao, inference="asymptotic")


def version(default=0.5, slope=1.0, claimed_slope=1.0, mean=0.0):
    """One design, as its author might edit it between two runs."""

    @dataclass(frozen=True)
    class Mine(Design):
        root: float = default

        @property
        def vectors(self):
            return np.array([[1], [-claimed_slope]])

        def levels(self, rng, count):
            dx, e = rng.standard_normal((2, self.n_periods, count, self.n_units))
            x = dx.cumsum(axis=0)
            return np.array([mean + slope * x + autoregress(e, self.root), x])

    return Mine(5, 30)


def run(design, folder=None, models=(KAO, pc.LSDV)):
    return MonteCarlo(list(models), design, 4).run(checkpoint=folder)


def assert_same_study(left, right):
    assert repr(left) == repr(right)
    pd.testing.assert_frame_equal(left.replications(), right.replications())


def edit_manifest(folder, change):
    path = folder / "study.json"
    manifest = json.loads(path.read_text())
    change(manifest)
    path.write_text(json.dumps(manifest))


@pytest.mark.parametrize("is_finished", [True, False])
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"default": 0.9}, "root was 0.5, and is now 0.9"),
        ({"slope": 1.001}, "draws other panels"),
        ({"claimed_slope": 2.0}, "true rank or vectors"),
    ],
)
@pytest.mark.thorough
def test_a_changed_design_is_refused(tmp_path, edit, message, is_finished):
    other, folder = Stress(5, 30), tmp_path / "old"
    first = run([version(), other], folder)
    if not is_finished:
        (folder / "block-1-0.npz").unlink()
    changed = [version(**edit), other]
    with pytest.raises(pc.PanelError, match=f"version of Mine.*{message}.*new folder"):
        run(changed, folder)
    assert_same_study(run(changed, tmp_path / "new"), run(changed))
    assert_same_study(run([version(), other], folder), first)


def test_a_large_mean_hides_no_change(tmp_path):
    run(version(mean=1e6), tmp_path)
    with pytest.raises(pc.PanelError, match="draws other panels"):
        run(version(mean=1e6, slope=1.001), tmp_path)


def test_rounding_on_another_machine_is_no_change(tmp_path):
    first = run(version(), tmp_path)
    assert_same_study(run(version(slope=1 + 1e-12), tmp_path), first)


def test_a_checkpoint_without_a_sample_still_knows_its_defaults(tmp_path):
    first = run(version(), tmp_path)
    edit_manifest(tmp_path, lambda manifest: manifest["designs"][0].pop("sample"))
    assert_same_study(run(version(), tmp_path), first)
    with pytest.raises(pc.PanelError, match="root was"):
        run(version(default=0.9), tmp_path)


@pytest.mark.parametrize("start", [2, 3])
def test_a_checkpoint_of_the_first_release_with_juodis_starts(tmp_path, start):
    """Only the third start has been corrected since."""
    design = Juodis(5, 30, lam=-0.01, start=start)
    first = run(design, tmp_path)
    assert_same_study(run(design, tmp_path), first)
    edit_manifest(tmp_path, lambda manifest: manifest["designs"][0].pop("sample"))
    assert_same_study(load_checkpoint(tmp_path), first)
    if start == 2:
        assert_same_study(run(design, tmp_path), first)
    else:
        with pytest.raises(pc.PanelError, match=r"stationary law.*new folder"):
            run(design, tmp_path)


def test_an_option_by_unit_is_known_by_its_labels(tmp_path):
    def with_lags(units):
        lags = pd.Series([0, 0, 1, 1, 2], units)
        spec = Spec(pc.FisherCointegration, inference="asymptotic", lags=lags)
        return run(Stress(5, 30), tmp_path, [spec])

    assert_same_study(with_lags([0, 1, 2, 3, 4]), with_lags([0, 1, 2, 3, 4]))
    with pytest.raises(pc.PanelError, match="other unit labels"):
        with_lags([4, 3, 2, 1, 0])


def test_blocks_with_other_statistics_are_never_mixed(tmp_path):
    designs = [Stress(5, 30), Stress(6, 30)]
    run(designs, tmp_path)
    edit_manifest(tmp_path, lambda m: m["designs"][1]["cells"]["Kao"]["keys"].pop())
    (tmp_path / "block-1-0.npz").unlink()
    with pytest.raises(pc.PanelError, match="reported other things"):
        run(designs, tmp_path)


@pytest.mark.parametrize("spec", [Spec(pc.LSDV, reps=19), Spec(pc.Kao, reps=19)])
def test_default_draws_of_two_versions_are_never_mixed(tmp_path, spec):
    designs = [Stress(5, 30), Stress(6, 30)]
    run(designs, tmp_path, [spec])
    edit_manifest(tmp_path, lambda manifest: manifest.update(null_models=1))
    (tmp_path / "block-1-0.npz").unlink()
    with pytest.raises(pc.PanelError, match="another bootstrap"):
        run(designs, tmp_path, [spec])


def test_a_model_that_was_corrected_does_not_go_on(tmp_path, monkeypatch):
    designs = [Stress(5, 30), Stress(6, 30)]
    first = run(designs, tmp_path, [KAO])
    (tmp_path / "block-1-0.npz").unlink()
    stats = KaoMethod.stats
    with monkeypatch.context() as patch:
        patch.setattr(KaoMethod, "stats", lambda *given: 1.01 * stats(*given))
        with pytest.raises(pc.PanelError, match="other numbers.*new folder"):
            run(designs, tmp_path, [KAO])
    assert_same_study(run(designs, tmp_path, [KAO]), first)


@pytest.mark.parametrize(
    ("spec", "table"),
    [
        (Spec(pc.LSDV, cov_type="kernel"), "rejections"),
        (KAO, "hit_rates"),
        (KAO, "estimates"),
        (KAO, "gaps"),
    ],
)
def test_an_empty_table_says_why(spec, table):
    with pytest.warns(pc.PanelWarning, match=f"{table}.. is empty: it needs"):
        assert getattr(run(Stress(5, 30), models=[spec]), table)().empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: manifest.update(format=99), "format 99.*Upgrade"),
        (lambda manifest: manifest.update(format="1.0"), "not written by panelcoint"),
        (lambda manifest: manifest.pop("identity"), "not written by panelcoint"),
        (lambda manifest: manifest["designs"][0].pop("cells"), "damaged"),
        (lambda manifest: manifest["designs"][0]["cells"]["Kao"].clear(), "damaged"),
    ],
)
def test_newer_and_foreign_checkpoints(tmp_path, change, message):
    run(Stress(5, 30), tmp_path)
    edit_manifest(tmp_path, change)
    with pytest.raises(pc.PanelError, match=message):
        load_checkpoint(tmp_path)
    with pytest.raises(pc.PanelError, match=message):
        run(Stress(5, 30), tmp_path)


def test_a_foreign_block_is_made_again(tmp_path):
    first = run(Stress(5, 30), tmp_path)
    np.savez(tmp_path / "block-0-0.npz", models=np.array(["Other"]), **{"0-stat": 1})
    assert not load_checkpoint(tmp_path).complete
    assert_same_study(run(Stress(5, 30), tmp_path), first)


def test_the_results_of_a_study_save_and_load(tmp_path):
    results = run(version())
    results.save(tmp_path / "study.pickle")
    assert_same_study(pc.load(tmp_path / "study.pickle"), results)
    assert not re.search(b"pandas|numpy", (tmp_path / "study.pickle").read_bytes())


def test_a_study_pickled_by_the_first_release_loads(monkeypatch):
    results = run(version())
    with monkeypatch.context() as patch:
        patch.delattr(MonteCarloResults, "__getstate__")
        content = pickle.dumps(results)
    assert_same_study(pc.load(io.BytesIO(content)), results)


@dataclass(frozen=True)
class Slopes(Design):
    """y = slope x + noise, with a slope for each unit."""

    slopes: object = field(default_factory=lambda: np.ones(5))
    noise: object = np.sin

    @property
    def vectors(self):
        return np.array([[1.0], [-1]])

    def levels(self, rng, count):
        dx, e = rng.standard_normal((2, self.n_periods, count, self.n_units))
        x = dx.cumsum(axis=0)
        return np.array([np.ravel(self.slopes) * x + self.noise(e) / 100, x])


@pytest.mark.parametrize("n_units", [4, slow_param(30)])
@pytest.mark.parametrize("kind", [np.array, list, tuple, pd.Series, pd.DataFrame])
@pytest.mark.thorough
def test_a_design_with_an_array_field(tmp_path, kind, n_units):
    def designs(*slopes):
        arrays = [kind([slope] * n_units) for slope in slopes]
        return Slopes.grid(n_units=n_units, n_periods=30, slopes=arrays)

    results = run(designs(1.0, 2.0), tmp_path)
    assert_same(results.estimates()["bias"], [0, 1], 0.01)
    shown = results.replications().query("model == 'LSDV'")["slopes"]
    assert shown.map(str).value_counts().tolist() == [4, 4]
    if n_units == 4:
        assert_same(np.ravel(shown.iloc[-1]), [2, 2, 2, 2])
    assert results.plot_rejections().axes[0].get_xlabel() == "slopes"
    assert len(results.plot_gaps().axes[0].lines) == 2
    plt.close("all")
    assert_same_study(run(designs(1.0, 2.0), tmp_path), results)
    with pytest.raises(pc.PanelError, match="other designs"):
        run(designs(1.0, 3.0), tmp_path)


def test_a_function_field_is_not_known_by_its_address(tmp_path):
    one, same, other = (Slopes(5, 30, noise=lambda e, k=k: k * e) for k in (1, 1, 2))
    assert_same_study(run(one, tmp_path), run(same))
    assert_same_study(run(same, tmp_path), run(one))
    with pytest.raises(pc.PanelError, match="draws other panels"):
        run(other, tmp_path)


def test_a_study_respects_the_memory_limit(monkeypatch):
    spec, design = Spec(pc.Pedroni, inference="asymptotic"), Stress(5, 30)
    results = MonteCarlo(spec, design, 100).run()
    monkeypatch.setenv("PANELCOINT_MEMORY_GB", "1e-4")
    with pytest.raises(pc.PanelError, match="table of every replication"):
        results.replications()
    assert results.rejections()["replications"].eq(100).all()
