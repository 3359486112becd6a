"""An analysis as one HTML page, which needs no other file and no network."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from importlib.util import find_spec
from typing import Any

from panelcoint.analysis.evidence import Evidence
from panelcoint.analysis.write_up import Methods
from panelcoint.report.relabelling import Relabelling
from panelcoint.report.summary import PanelSummary, html_paragraph

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 52em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.6em; overflow-wrap: anywhere; }
h2 { font-size: 1.2em; margin-top: 2em; }
table { border-collapse: collapse; width: 100%; margin: 1.2em 0; font-size: 0.93em;
  border-top: 2px solid #333; border-bottom: 1px solid #333;
  font-variant-numeric: tabular-nums; }
th, td { padding: 0.2em 0.6em; vertical-align: top; }
caption { display: none; }
.facts { background: #f3f6fa; }
.facts th { white-space: nowrap; }
.numbers { overflow-x: auto; }
.numbers tr:first-child { border-bottom: 1px solid #999; }
.numbers tr + tr th { font-weight: normal; }
figure { margin: 1.5em 0; break-inside: avoid; }
img { max-width: 100%; width: 40em; }
figcaption { font-size: 0.9em; color: #444; }
pre { background: #f5f5f5; padding: 1em; overflow-x: auto; }
.references p { margin: 0.4em 0 0.4em 2em; text-indent: -2em; }
"""
_NO_PLOTS = "Plots need matplotlib, which comes with panelcoint's 'notebook' extra."
_DRAWS = "The grey bars are its values in the draws, where there is no relation."

Plot = tuple[str, Callable[..., Any], float]  # a caption, a method, and inches high


def html_page(evidence: Evidence, summary: PanelSummary, code: str) -> str:
    """Lay out the summary, plots, methods, references and `code` as one page."""
    model, methods = evidence.cointegration.model, Methods(evidence)
    title = escape(f"Panel cointegration analysis: {model.formula}")
    titles = Relabelling(None, evidence.cointegration.table.index.unique(0))
    facts, *tables = (table.restyled(None, titles) for table in summary.tables)
    notes = map(titles.in_prose, summary.extra_txt.splitlines())
    parts = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{title}</h1>",
        f'<div class="facts">{facts.as_html()}</div>',
        "<h2>Findings</h2>",
        *map(html_paragraph, notes),
        "<h2>Tables</h2>",
        *(f'<div class="numbers">{table.as_html()}</div>' for table in tables),
        "<h2>Plots</h2>",
        *_figures(evidence),
        "<h2>Methods</h2>",
        html_paragraph(methods.text),
        '<h2>References</h2><div class="references">',
        *map(html_paragraph, methods.references),
        "</div><h2>Code that repeats it</h2>",
        f"<pre><code>{escape(code)}</code></pre>",
        "</body></html>",
    ]
    return "\n".join(parts) + "\n"


def _plots(evidence: Evidence) -> Iterator[Plot]:
    # The joint statistic is a p-value. Pedroni's is easier to read.
    test, fit = evidence.cointegration, evidence.preferred_estimate
    name = "The rank test" if evidence.is_short else "Pedroni's test"
    has_draws = test.inference == "bootstrap"
    yield f"{name}. {_DRAWS * has_draws}", test.plot, 3.8
    if evidence.factor_test is not None:
        yield f"The test given common factors. {_DRAWS}", evidence.factor_test.plot, 3.8
    if fit is None:
        return
    for curve in evidence.turning_points.values():
        yield "The fitted curve, with its band and any turning point.", curve.plot, 3.8
    for x, effect in evidence.marginal_effects.items():
        yield f"How the effect of {x} varies.", effect.plot, 3.8
    height = min(max(1.8 + 0.16 * fit.n_units, 3.2), 12)
    for x in fit.unit_params.dropna(axis=1, how="all"):
        caption = f"Each unit's own long-run slope on {x}, beside the panel's."
        yield caption, partial(fit.plot, x), height
    if fit.model.panel is not None:
        caption = (
            "Deviations from the relation. If it holds, they keep returning to zero."
        )
        yield caption, fit.plot_errors, 3.8
    if evidence.slope_break is not None:
        caption = "The dates under the dashed line fit a break about equally well."
        yield caption, evidence.slope_break.plot_dates, 3.4


def _figures(evidence: Evidence) -> Iterator[str]:
    """Yield each plot as an HTML figure, with its image embedded."""
    if find_spec("matplotlib") is None:
        yield html_paragraph(_NO_PLOTS)
        return
    # Figures that pyplot does not know of are not shown in the user's notebook.
    from matplotlib.figure import Figure

    for caption, plot, height in _plots(evidence):
        figure, image = Figure((6.4, height), layout="constrained"), io.BytesIO()
        plot(ax=figure.add_subplot())
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        content, text = base64.b64encode(image.getvalue()).decode(), escape(caption)
        yield (
            f'<figure><img alt="{text}" src="data:image/png;base64,{content}">'
            f"<figcaption>{text}</figcaption></figure>"
        )
