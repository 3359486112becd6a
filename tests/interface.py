"""The public interface as text, one promise to a line."""

import inspect
from pathlib import Path

import panelcoint as pc

PINNED = Path(__file__).with_name("interface.txt")
# Hooks for subclasses, which are not meant for users.
INTERNAL = {
    "check_sample",
    "choices",
    "default_trend",
    "endog",
    "entity",
    "exog",
    "time",
    "variables",
    "failed_checks",
    "formula_env",
    "inference_frame",
    "is_function",
    "is_regression",
    "is_stacked",
    "is_test",
    "published_errors",
    "procedure",
    "ranges",
    "require_data",
    "require_room",
    "table_column",
    "title",
    "unchecked",
    "without_data",
    "without_units",
    "wording",
}
# These are so only on models.
INTERNAL_ON_MODELS = {"run", "sample", "terms"}


def signature(function):
    """Defaults and positions are promises; annotations and keyword order are not."""
    parameters = inspect.signature(function).parameters.values()
    for place, parameter in enumerate(
        p for p in parameters if p.name not in ("self", "cls")
    ):
        where = f"@{place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        default = (
            "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        )
        yield f"{parameter.name}{where}{default}".replace(" ", "")


def members(cls):
    for name in dir(cls):
        owner = next((base for base in cls.__mro__ if name in vars(base)), object)
        if (
            owner.__module__.startswith("panelcoint")
            and not name.startswith("_")
            and name not in INTERNAL
            and not (name in INTERNAL_ON_MODELS and hasattr(cls, "from_formula"))
        ):
            yield name, getattr(cls, name)


def interface():
    """Each public name, with the parameters of those that take any."""
    found = {}
    for prefix, module in (
        ("", pc),
        ("simulation.", pc.simulation),
        ("datasets.", pc.datasets),
    ):
        for name in module.__all__:
            value = getattr(module, name)
            is_class = inspect.isclass(value)
            is_built_by_users = (
                not is_class
                or hasattr(value, "fit")
                or (prefix and not name.endswith("Results"))
            )
            found[prefix + name] = (
                [*signature(value)] if callable(value) and is_built_by_users else []
            )
            for member, own in members(value) if is_class else ():
                found[f"{prefix}{name}.{member}"] = (
                    [*signature(own)]
                    if inspect.isfunction(own) or inspect.ismethod(own)
                    else []
                )
    return found


def pinned():
    lines = PINNED.read_text().splitlines() if PINNED.exists() else []
    return {name: parameters for name, *parameters in map(str.split, lines)}
