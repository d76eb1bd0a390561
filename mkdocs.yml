site_name: CRR Lens
site_description: Settle and analyse the California ISO's congestion revenue rights
site_dir: build/site
use_directory_urls: false # so that the site opens from a folder, with no server

theme:
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

nav:
  - Start here:
      - What it answers: index.md
      - CRRs in five minutes: five-minutes.md
      - From public files to deficits: first-analysis.md
      - The dashboard: dashboard.md
  - How to:
      - Monitor a month: monitor-desk.md
      - Offer and check an LSE's CRRs: lse-desk.md
      - Make a briefing: briefings.md
      - Compare policies: studies.md
      - Download from OASIS: oasis.md
      - Keep and query a case: saved-cases.md
      - Use the command line: command-line.md
      - Use Python: python.md
      - Serve other people: deployment.md
  - How it works:
      - Funding rules: rules.md
      - The rules in plain Python: plain-rules.md
      - Metrics: metrics.md
      - Rebuilding the market: rebuilding.md
      - Allocations and auctions: auctions.md
      - The sample: sample.md
      - Performance: performance.md
      - Architecture: architecture.md
  - Reference:
      - Commands: commands.md
      - Python API: api.md
      - Measures: measures.md
      - Input tables: tables.md
      - Files and layouts: files.md
      - Glossary: glossary.md

markdown_extensions:
  - tables
  - toc:
      permalink: true
      toc_depth: 3
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [engine, dashboard]
          options:
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
            filters: public
            heading_level: 2
            members_order: __all__
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
