"""Sphinx's settings for `make docs`.

The site's source is the whole checkout, so that a relative link means the same there as in plain Markdown.
The pages hold no directives: the README is the front page, and its tables of pages become the sidebar.
"""

import posixpath
import re
import shutil
from pathlib import Path

import mdlog

ROOT = Path(__file__).parents[1]
PAGES = [path.relative_to(ROOT).as_posix() for path in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))]
# The pages below which the sidebar lists what they link to in one folder.
SUBPAGES = {"docs/api": "docs/api/", "docs/gallery": "examples/"}
# Handlers run in rising order, and an extension's have 500.
BEFORE_NAPOLEON = 400


def links(page, text):
    """The title, and the path from the checkout's root, of each link to a file."""
    for title, target in re.findall(r"(?<!!)\[([^\]]+)\]\((?!\w+:)([^)#]+)", text):
        yield title, posixpath.normpath(posixpath.join(posixpath.dirname(page), target))


def linked_files():
    return {path for page in PAGES for _, path in links(page, (ROOT / page).read_text(encoding="utf-8"))}


project = "mdlog"
release = mdlog.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
# A Python file that a page links to becomes a page, which shows its source.
source_suffix = {".rst": "restructuredtext", ".md": "myst-nb", ".ipynb": "myst-nb", ".py": "myst-nb"}
include_patterns = [*PAGES, "docs/api/*.rst", *(p for p in linked_files() if p.endswith((".py", ".ipynb")))]
exclude_patterns = [".*", "build", "demo", "dist", "runs"]
myst_heading_anchors = 4
# The tests execute the notebook. The site shows the outputs that are stored in it.
nb_execution_mode = "off"
# Dashes only: a curly quote in a docstring's "hard" could not be copied into code.
smartquotes_action = "D"

default_role = "literal"
autodoc_member_order = "groupwise"
autodoc_default_options = {"members": True, "inherited-members": "tuple, BaseException"}
autodoc_preserve_defaults = True
# The docstrings give each type in words, which read better than the annotations.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mdlog {release}"
html_static_path = ["site"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False


def toctree(entries, caption=None):
    lines = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    lines += [f"{title} </{posixpath.splitext(path)[0]}>" for title, path in entries]
    return "\n\n```{toctree}\n" + "\n".join(lines) + "\n```\n"


def contents(readme):
    """A toctree for each group of pages in the README's last section."""
    groups = re.split(r"^### (.*)", readme.partition("\n## Documentation\n")[2], flags=re.MULTILINE)
    return "".join(
        toctree(links("README.md", table), caption)
        for caption, table in zip(groups[1::2], groups[2::2], strict=True)
    )


def prepare_page(app, name, source):
    path = app.env.doc2path(name, base=False).as_posix()
    if name == root_doc:
        source[0] += contents(source[0])
    elif name in SUBPAGES:
        below = {path: title for title, path in links(path, source[0]) if path.startswith(SUBPAGES[name])}
        source[0] += toctree((title, path) for path, title in below.items() if not path.endswith(".ipynb"))
    elif path.endswith(".py"):
        source[0] = f"---\norphan: true\nnosearch: true\n---\n# `{path}`\n\n````python\n{source[0]}````\n"


def escape_bars(app, what, name, documented, options, lines):
    """In a docstring |X| is an absolute value, and in reStructuredText it would be a substitution."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(`+[^`]*`+|\\\|)|\|", lambda found: found[1] or r"\|", line)


def keep_first_line_whole(app, what, name, documented, options, lines):
    """Napoleon takes what stands before a property's first colon for its type. Give it an empty one."""
    if what in ("property", "attribute") and lines and ":" in lines[0] and not lines[0].startswith(":"):
        lines[0] = f": {lines[0]}"


def skip_tuple_field(app, what, name, member, skip, options):
    """A named tuple describes its fields under Attributes."""
    return True if str(getattr(member, "__doc__", "")).startswith("Alias for field number") else None


def write_index(app, error):
    if not error and app.builder.name == "html":
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", prepare_page)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("autodoc-process-docstring", keep_first_line_whole, priority=BEFORE_NAPOLEON)
    app.connect("autodoc-skip-member", skip_tuple_field)
    app.connect("build-finished", write_index)
