site_name: qte
strict: true
hooks: [scripts/site_home.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            allow_inspection: false # the sources are read, so the site needs no build
            docstring_style: null
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            heading_level: 3
