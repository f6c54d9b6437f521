site_name: qdevito
site_description: Seismic imaging through attenuating rock, from a wave equation written once
strict: true
use_directory_urls: false  # So that site/index.html opens from the disk.
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/mathml.py]

nav:
  - Home: index.md
  - tutorial.md
  - Guides:
      - methods.md
      - q-model.md
      - equations.md
      - processing.md
      - wavelets.md
      - east-texas.md
      - clusters.md
      - gpu.md
      - devito.md
      - pytorch.md
  - Reference:
      - commands.md
      - job-file.md
      - files.md
      - catalog.md
      - api.md
      - theory.md
  - Evidence:
      - verification.md
      - performance.md
      - reproductions.md
  - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/generated_docstrings.py]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 100
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters:
              - "!^_"
              # Methods that only qdevito itself calls are no part of the promise.
              - "!^(budget|coordinate|depth|design|lags|layer_width|of|position|remote|require_inside)$"
              - "!^(at_most|reported|require_wavelet|stated_budget|share|sigma|spectral_filter|stencil_order|to_cells)$"
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
