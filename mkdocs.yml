site_name: lshaped
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [.ci/site.py]
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            preload_modules: [recourse]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
nav:
  - README.md
  - Tutorials:
      - docs/for-researchers.md
      - docs/for-planners.md
  - Use:
      - docs/models.md
      - docs/working-day.md
      - docs/depots.md
      - docs/plan-in-use.md
      - docs/input-files.md
      - docs/command-line.md
      - docs/new-days.md
      - docs/risks-and-reports.md
      - docs/python.md
      - docs/extending.md
      - docs/batch.md
      - docs/long-proofs.md
      - docs/limits.md
  - Methods:
      - docs/scheduler.md
      - docs/branch-and-cut.md
      - docs/pricing.md
      - docs/days.md
      - docs/heuristic.md
  - Results:
      - docs/benchmarks.md
      - docs/reproducing.md
  - API reference:
      - api/lshaped.md
      - api/lshaped.io.md
      - api/lshaped.analysis.md
      - api/lshaped.report.md
      - api/lshaped.batch.md
      - api/recourse.md
  - The project:
      - docs/citing.md
      - docs/contributing.md
not_in_nav: docs/results/*.md
