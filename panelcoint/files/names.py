"""Names for variables that work in a formula."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from panelcoint.errors import OptionError, listing

# A formula needs these for its functions.
RESERVED = {"np", "log", "lag", "diff"}


def quoted(labels: Collection[object], most: int = 5) -> str:
    """List the first few labels in quotes, for a message."""
    return listing(map(repr, labels), len(labels), most)


@lru_cache(maxsize=4096)
def slug(label: str) -> str:
    """Reduce a label to plain words: 'PIB réel (%)' gives 'pib_reel_pct'."""
    text = unicodedata.normalize("NFKD", label.replace("%", " pct ").casefold())
    text = unicodedata.normalize(
        "NFKC", re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", text)
    )
    return "_".join(re.findall(r"[^\W_]+", text))


def works_in_formula(name: object) -> bool:
    return (
        isinstance(name, str)
        and name.isidentifier()
        and unicodedata.is_normalized("NFKC", name)  # as Python reads names
        and not keyword.iskeyword(name)
        and name not in RESERVED
    )


def choose_names(
    labels: Sequence[str],
    codes: Mapping[str, str],
    wanted: Mapping[str, str],
    taken: Sequence[str],
) -> dict[str, str]:
    """Give each label a distinct name that works in a formula.

    `wanted` holds the user's names, keyed by label, by code or by the name that we
    offer.
    """
    offered = _offer(labels, codes, taken)
    label_of = {name: label for label, name in offered.items()}
    label_of |= {code: label for label, code in codes.items() if label in offered}
    label_of |= {label: label for label in labels}
    for old, new in wanted.items():
        if old not in label_of:
            raise OptionError(
                f"`names` has {old!r}, but the variables are "
                f"{quoted(offered.values(), most=12)}."
            )
        if not works_in_formula(new):
            raise OptionError(
                f"{new!r} in `names` would not work in a formula. Use a name such as "
                f"{_usable(str(new))!r}."
            )
        offered[label_of[old]] = new
    for name, count in Counter([*offered.values(), *taken]).items():
        if count > 1:
            raise OptionError(f"`names` would call two columns {name!r}. Change one.")
    return offered


def _offer(
    labels: Sequence[str], codes: Mapping[str, str], taken: Sequence[str]
) -> dict[str, str]:
    """Name each variable by its label if that works, or else by its first words.

    Labels that start alike are named by their codes or, without codes, in full.
    """
    kept = {label for label in labels if works_in_formula(label) and label not in taken}
    starts = {label: _usable(re.split(r", | [(\[]", label)[0]) for label in labels}
    sharing = Counter(starts.values())
    names, used, repeats = {}, {*kept, *taken}, Counter[str]()
    for label in labels:
        if label in kept:
            names[label] = label
            continue
        stem = starts[label]
        if sharing[stem] > 1:
            stem = _usable(codes.get(label, label))
        name = stem
        while name in used:
            repeats[stem] += 1
            name = f"{stem}_{repeats[stem] + 1}"
        names[label] = name
        used.add(name)
    return names


def _usable(label: str) -> str:
    name = "".join(letter for letter in slug(label) if f"_{letter}".isidentifier())
    if not name.isidentifier():
        name = f"v_{name}".rstrip("_")
    return name if works_in_formula(name) else f"{name}_"
