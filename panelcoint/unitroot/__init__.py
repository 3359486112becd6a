"""Tests for unit roots in one variable: one test to a file.

For independent units
    llc, breitung, ips, fisher, hadri, variance_ratio, harris_tzavalis
For units that depend on each other
    cips, panic, trace
With breaks
    im_lee_tieslau, and karavias_tzavalis for harris_tzavalis

A file such as panic_laws serves the test whose name it starts with. `base` is what all
the tests share. The cointegration tests use fisher_method and dated_breaks too.
"""
