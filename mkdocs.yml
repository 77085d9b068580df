# `mkdocs build` writes the manual to build/site, and `mkdocs serve` shows it. Neither needs a network.
site_name: gkypsdp
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
watch: [README.md, gkypsdp]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network; Pygments colours the code instead
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - Tasks:
      - tasks/filters.md
      - tasks/loops.md
      - tasks/passivity.md
      - tasks/cvxpy.md
      - tasks/sweeps.md
      - tasks/migration.md
      - examples.md
  - Reference:
      - reference.md
      - design.md
      - models.md
      - interface.md
      - statuses.md
      - methods.md
      - files.md
      - performance.md
      - papers.md
  - Internals:
      - architecture.md
      - sampled.md
      - verification.md
