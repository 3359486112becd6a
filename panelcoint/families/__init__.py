"""Methods that serve tests of two kinds, such as unit roots and cointegration."""
