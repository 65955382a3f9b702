site_name: Pipage
site_description: Distributed online submodular maximization, one process per agent
copyright: Copyright The Pipage authors. MIT licence.

# Pages link to each other as files, so site/index.html opens with no server. Only the search needs one.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/site_hooks.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - From two CSV files to a placement: tutorial.md
      - Write a node, break it and mend it: first-node.md
      - From a measured trace to a network that runs: trace-to-network.md
  - How-to guides:
      - Describe your problem: problems.md
      - Find the best sites: solving.md
      - Costs and shared budgets: budgets.md
      - Choose an algorithm: choosing.md
      - Networks and faults: networks.md
      - Experiments: experiments.md
      - Searches: searches.md
      - Design a network: design.md
      - Nodes and learners: nodes.md
      - Live: live.md
      - Deploying: deploying.md
  - Reference:
      - Commands and settings: interface.md
      - Python API: api.md
      - Input files: files.md
      - Results: results.md
      - Protocols: protocol.md
      - Glossary: glossary.md
  - Explanation:
      - Algorithms: algorithms.md
      - Reproducing the paper: reproduction.md
      - Performance: performance.md
      - Architecture: architecture.md

theme:
  name: material
  font: false # web fonts would need a network
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css:
  - site.css

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            allow_inspection: false
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
