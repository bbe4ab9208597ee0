"""MkDocs hooks that make a site of pages written to be read in the repository."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
MODULES = ["states", "noise", "bounds", "plot", "reference", "testing"]
REFERENCE = {
    f"reference/{name}.md": name for name in ["crmcore", *(f"crmcore.{m}" for m in MODULES)]
}


def on_config(config):
    """The menu has the pages of the README's table in that order, and then all others."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| \[.*?\]\(docs/([\w-]+\.md)\)", readme, re.MULTILINE)
    pages = dict.fromkeys([*listed, *sorted(page.name for page in (ROOT / "docs").glob("*.md"))])
    config.nav = [{"Home": "index.md"}, *pages, {"Docstrings": [*REFERENCE]}, "contributing.md"]


def on_files(files, config):
    for source, name in OUTSIDE.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=text))
    for name, module in REFERENCE.items():
        text = f"# {module}\n\n::: {module}\n    options: {{show_root_toc_entry: false}}\n"
        if module == "crmcore":  # Its submodules have pages of their own.
            text = text.replace("}", f", filters: ['!^_', '!^({'|'.join(MODULES)})$']}}")
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown, page, **_):
    """Points links at the site's pages. A link to any other file of the repository becomes text."""
    docs = ROOT / "docs"
    folder = ROOT if page.file.src_uri in OUTSIDE.values() else docs

    def relink(match):
        text, path, anchor = match.groups("")
        target = (folder / path).resolve()
        if not target.exists():
            return match[0]  # MkDocs reports it.
        if target.is_relative_to(docs):
            return f"[{text}]({target.relative_to(docs).as_posix()}{anchor})"
        name = OUTSIDE.get(target.relative_to(ROOT).as_posix())
        return f"[{text}]({name}{anchor})" if name else text

    return re.sub(r"\[([^\[\]]*)\]\(([\w./-]+)(#[^)]*)?\)", relink, markdown)
