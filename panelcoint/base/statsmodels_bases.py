"""The classes of statsmodels that ours extend.

statsmodels ships no types, so a type checker would accept any attribute of a subclass.
It sees these stand-ins instead, which list what is inherited and works.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

__all__ = ["LikelihoodModelResults", "Model", "Results"]

if TYPE_CHECKING:

    class Model:
        endog: Any
        exog: Any
        data: Any
        endog_names: str
        exog_names: list[str] | None
        k_constant: int

        def __init__(self, endog: Any, exog: Any = None, **keywords: Any) -> None: ...

    class Results:
        def initialize(self, model: Any, params: Any) -> None: ...

    class LikelihoodModelResults(Results):
        use_t: bool

else:
    from statsmodels.base.model import LikelihoodModelResults, Model, Results
