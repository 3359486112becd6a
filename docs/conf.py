"""Sphinx settings. The notebooks run whenever the manual is built."""

import panelcoint

project = "panelcoint"
author = "The panelcoint developers"
copyright = author
release = panelcoint.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]
templates_path = ["_templates"]
default_role = "py:obj"
smartquotes = False  # the quotes around option values must stay straight

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_output_stderr = "remove"  # progress bars
nb_code_prompt_show, nb_code_prompt_hide = "Show the solution", "Hide the solution"

autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False

html_theme = "furo"
html_title = f"panelcoint {release}"
html_static_path = ["_static"]
html_css_files = ["tables.css"]
