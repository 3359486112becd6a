"""From a DataFrame or arrays to a validated panel.

`formula` and `arrays` read the user's input into `Observations`, and `validate` turns
those into a `Panel` or says why it cannot.
"""
