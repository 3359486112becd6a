"""Linear algebra on batches of series, with no labels and no pandas.

Arrays are laid out as (variable, time, batch). A series shorter than the time axis
starts in row 0 and is padded with zeros, so sums over time need no mask.
"""
