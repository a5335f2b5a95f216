"""Sphinx settings. The build needs neither a network nor the published data."""

import os

from sphinx_astropy.conf.v2 import *  # noqa: F403

from astro_welch import __version__

project = "astro_welch"
author = "The astro_welch developers"
copyright = f"2026, {author}"
version = release = __version__

if not os.environ.get("READTHEDOCS"):
    intersphinx_mapping = {}

html_title = f"{project} {release}"
html_show_sourcelink = False
html_theme_options = {"navbar_center": [], "navigation_depth": 1, "secondary_sidebar_items": []}
html_sidebars = {"**": ["contents"]}
templates_path = ["_templates"]

autodoc_typehints = "none"
automodsumm_inherited_members = True
plot_formats = [("png", 110)]
plot_html_show_formats = False
plot_html_show_source_link = False
