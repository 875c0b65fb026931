site_name: glmkit
site_description: Generalized linear models and count regression for Polars, on a Rust core

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

nav:
  - Start: index.md
  - Tutorials:
      - A GLM from fit to robust errors: tutorials/glm.md
      - Choosing a count model: tutorials/counts.md
      - Coming from R: from-r.md
      - Coming from statsmodels: from-statsmodels.md
  - Guide:
      - Models: models.md
      - Formulas: formulas.md
      - Data: data.md
      - Inference and diagnostics: inference.md
      - Plots: plots.md
      - Warnings: warnings.md
      - Large data: large-data.md
      - Saved models: saved-models.md
      - scikit-learn: scikit-learn.md
      - The Rust crate: rust.md
  - API reference:
      - Fitting: api/fitting.md
      - A fit: api/fit.md
      - Plots: api/plots.md
      - scikit-learn: api/scikit-learn.md
      - Errors and warnings: api/errors.md
  - Project:
      - Performance: performance.md
      - Reliability: reliability.md
      - Architecture: architecture.md
      - Contributing: contributing.md

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
