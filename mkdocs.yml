site_name: agvgym
strict: true
use_directory_urls: false
hooks: [docs/build.py]
exclude_docs: |
  build.py
  __pycache__/
validation:
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            separate_signature: true
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js
nav:
  - index.md
  - Tutorials:
      - first-policy.md
      - notebooks/train.md
      - notebooks/optimum.md
      - notebooks/variant.md
  - How-to guides:
      - training.md
      - your-code.md
      - suite.md
      - benchmarks.md
      - spreadsheets.md
      - plant.md
      - driving.md
  - Explanations:
      - environments.md
      - cell.md
      - fleet.md
      - costs.md
      - vehicles.md
      - queue.md
      - grid.md
      - tandem.md
      - live-cell.md
      - milp.md
      - architecture.md
  - Reference:
      - api.md
      - solvers.md
      - columns.md
      - your-features.md
      - tokens.md
      - formats.md
      - glossary.md
      - changelog.md
