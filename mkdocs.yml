site_name: kgbuild
strict: true
use_directory_urls: false # So that the site also opens from disk.
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from another site.
  navigation_depth: 2
extra_css: [tables.css]
hooks: [scripts/reference_pages.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.snippets: { check_paths: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # The public functions get their parameters when they are imported.
            force_inspection: true
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to:
      - how-to/records.md
      - how-to/databases.md
      - how-to/vocabularies.md
      - how-to/lab-results.md
      - how-to/identifiers.md
      - how-to/sites.md
      - how-to/query.md
      - how-to/questions.md
      - how-to/validate.md
      - how-to/review.md
      - how-to/models.md
      - how-to/explore.md
      - how-to/share.md
      - how-to/neo4j.md
      - how-to/tools.md
      - how-to/scale.md
  - Understanding:
      - statistics.md
      - results.md
      - glossary.md
  - Reference:
      - reference/commands.md
      - reference/queries.md
      - reference/python.md
      - reference/inputs.md
      - reference/outputs.md
      - reference/formulas.md
  - Project:
      - Changelog: changelog.md
      - development.md
