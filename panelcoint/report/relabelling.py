"""The labels that a paper gives its variables, in place of their names."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping

from panelcoint.errors import OptionError
from panelcoint.panel.names import own_name, with_own_names
from panelcoint.report.cells import key_title

Labels = Mapping[str, str]

# The sentence of a note that lists the variables, as in "Model: y ~ x."
_LISTING = re.compile(r"(\bModel(?: of [^:]*)?: )(.*?\.(?= |$))")
_VARIABLE = re.compile(r"\b[^\W\d]\w*\b(?!\()")


class Relabelling:
    """Replaces whole names, also inside terms such as ``diff(x)``.

    The `keys` of a test's statistics get their titles, unless they have labels too.
    """

    def __init__(self, labels: Labels | None, keys: Iterable[str] = ()) -> None:
        labels = {} if labels is None else labels
        if not isinstance(labels, Mapping) or not all(
            isinstance(text, str) for pair in labels.items() for text in pair
        ):
            raise OptionError(
                "labels must map the names of variables to text, as in "
                f"labels={{'log_gdp': 'Income'}}; got {labels!r}."
            )
        self.labels, self._unused = dict(labels), dict.fromkeys(labels)
        #: For each list of variables so far, whether all of them had labels.
        self._covers: list[bool] = []
        self.titles = {key: key_title(key) for key in keys}
        #: For each way to write a labelled variable, its name in `labels`.
        self._names = {f"Q('{name}')": name for name in labels}
        self._names |= {name: name for name in labels if name.strip()}

    def missed(self) -> list[str]:
        """The names that matched nothing so far.

        One dict may serve several tables, so they count only if a variable lacks a
        label.
        """
        return [] if self._covers and all(self._covers) else list(self._unused)

    def in_variables(self, text: str) -> str:
        """Relabel a list of variables, and record whether every one had a label."""
        rest = self._replace(text, self._names, lambda name: "")
        self._covers.append(not _VARIABLE.search(rest))
        return self.in_terms(text)

    def in_terms(self, text: str) -> str:
        """Relabel the variables in the name of a row, such as ``lag(diff(x), 1)``."""
        return self._replace(text, self._names, self._label)

    def in_key(self, text: str) -> str:
        """Give a statistic's key its label or title, and keep any rank after it."""
        key, comma, rank = text.partition(",")
        title = self._label(key) if key in self._names else key_title(key)
        return title + comma + rank

    def in_header(self, text: str) -> str:
        """Relabel the name of a column, which changes as a whole or not at all."""
        name = own_name(text, self._names)
        return self._label(name) if name in self._names else text

    def in_prose(self, text: str) -> str:
        """Relabel prose. A name such as "trend" may be a plain word, so it stays."""
        unmistakable = [name for name in self._names if not name.isalpha()]

        def title(word: re.Match[str]) -> str:
            is_key = word[0] not in self._names
            return self.titles.get(word[0], word[0]) if is_key else word[0]

        def prose(part: str) -> str:
            titled = re.sub(r"\w+_\w+", title, part)
            return self._replace(titled, unmistakable, self._label)

        # Splitting gives: prose, "Model: ", the variables, prose, and so on.
        return "".join(
            self.in_variables(part) if j % 3 == 2 else prose(part)
            for j, part in enumerate(_LISTING.split(text))
        )

    def _label(self, spelling: str) -> str:
        self._unused.pop(self._names[spelling], None)
        return self.labels[self._names[spelling]]

    @staticmethod
    def _replace(text: str, names: Iterable[str], by: Callable[[str], str]) -> str:
        longest_first = sorted(names, key=len, reverse=True)
        if not longest_first:
            return text
        # Not part of a longer name, a function, the p of "p-value" or the r of "r = 0".
        choices = "|".join(map(re.escape, longest_first))
        pattern = rf"(?<![\w.])(?:{choices})(?![\w(]|-value| = \d+$)"
        text = with_own_names(text, longest_first)
        return re.sub(pattern, lambda found: by(found[0]), text)
