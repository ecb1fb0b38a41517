site_name: roadwatt
site_description: Plan and simulate EV fast-charging networks
use_directory_urls: false  # so that the pages also work from disk
theme: {name: readthedocs, highlightjs: false, navigation_depth: 2}
extra_css: [tables.css]
validation: {omitted_files: warn, anchors: warn}
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_source: false, show_bases: false, filters: ["!^_"], members_order: source}
nav:
  - index.md
  - tutorial.md
  - Guides:
      - guides/region.md
      - guides/existing-stations.md
      - guides/roads-and-demand.md
      - guides/grids.md
      - guides/series.md
      - guides/planning.md
      - guides/rollout.md
      - guides/drivers.md
      - guides/calibration.md
      - guides/stations.md
      - guides/operator.md
      - guides/charging.md
      - guides/microgrids.md
      - guides/tariffs.md
      - guides/sizing.md
      - guides/writing-a-policy.md
      - guides/monte-carlo.md
      - guides/futures.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/scenario.md
      - reference/defaults.md
      - reference/files.md
      - reference/results.md
      - reference/reports.md
      - reference/glossary.md
  - Background:
      - background/model.md
      - background/checks.md
      - background/choice.md
      - background/planner.md
      - background/regions.md
      - background/calibration.md
      - background/dispatch.md
      - background/validation.md
      - background/planning-studies.md
      - background/policy-studies.md
      - background/benchmarks.md
      - architecture.md
      - background/references.md
