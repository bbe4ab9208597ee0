# `make docs` builds the site. Its menu follows the table of pages in README.md.
site_name: crmcore
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [docs/site/pages.py]
exclude_docs: /site/
validation:
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      extend_pygments_lang: [{ name: output, lang: text }]
  - toc:
      permalink: true
      # Anchors as GitHub spells them, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
            filters: ["!^_"]
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_source: false
