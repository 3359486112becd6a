"""The steps that fit the dynamics of a panel: (2) to (11) of docs/bootstrap.md."""
