"""Sphinx settings. The build needs neither a network nor the published data."""

import os

from sphinx_astropy.conf.v2 import *  # noqa: F403

import astro_welch

project = "astro_welch"
author = "The astro_welch developers"
copyright = f"2026, {author}"
version = release = astro_welch.__version__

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


def is_public(cls):
    """Whether a class is exported by this package, or belongs to another."""
    return cls.__name__ in astro_welch.__all__ or not cls.__module__.startswith("astro_welch")


def show_public_base(app, name, cls, options, bases):
    """List a class's nearest public ancestor in place of its own bases."""
    bases[:] = [next(base for base in cls.__mro__[1:] if is_public(base))]


def setup(app):
    app.connect("autodoc-process-bases", show_public_base)
