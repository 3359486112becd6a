"""Programs written against a release keep working."""

from tests.interface import interface, pinned


def test_every_promise_still_holds():
    now = interface()
    for name, parameters in pinned().items():
        assert set(parameters) <= set(now[name]), name
        added = set(now[name]) - set(parameters)
        assert all("=" in parameter for parameter in added), (
            f"{name} needs new arguments"
        )


def test_every_public_name_is_pinned():
    """python -m tools.save_fixtures adds new ones."""
    assert {name: set(own) for name, own in interface().items()} == {
        name: set(own) for name, own in pinned().items()
    }
