# `make docs` gathers the pages into a folder with scripts/build_site.py, and builds the site into site/.
site_name: garchzoo
docs_dir: !ENV GARCHZOO_PAGES
use_directory_urls: false
hooks: [scripts/site_hooks.py]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/site_hooks.py:SharedArguments]
            docstring_options: {returns_multiple_items: false, returns_named_value: false, warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - garchzoo: README.md
  - docs/start.md
  - Forecasting:
      - docs/reading-data.md
      - docs/forecasts.md
      - docs/bars.md
      - docs/checks.md
      - docs/portfolios.md
      - docs/command-line.md
      - docs/saving.md
  - Models:
      - docs/models.md
      - docs/priors.md
      - docs/regimes.md
      - docs/mixtures.md
      - docs/comparison.md
      - docs/other-packages.md
  - Samplers:
      - docs/samplers.md
      - docs/warnings.md
      - docs/checking-samplers.md
      - docs/scale.md
      - docs/extending.md
  - Notebooks:
      - notebooks/README.md
      - notebooks/1-quick-start.md
      - notebooks/2-ardia-hoogerheide.md
      - notebooks/3-ausin-galeano.md
      - notebooks/4-bauwens-lubrano.md
      - notebooks/5-takaishi.md
      - notebooks/6-lau-cripps.md
      - notebooks/7-your-own-kernel.md
      - notebooks/8-many-chains-and-series.md
      - notebooks/9-regimes.md
      - notebooks/10-portfolio.md
      - notebooks/11-bars-and-a-race.md
  - API:
      - docs/reference.md
      - api/functions.md
      - api/results.md
      - api/models.md
      - api/priors.md
      - api/samplers.md
      - api/plots.md
      - api/bases.md
      - api/kernels.md
  - docs/benchmarks.md
  - CHANGELOG.md
