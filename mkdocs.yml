site_name: eeg2img
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # The docstrings describe parameters that belong together in one entry.
            docstring_options: {warn_unknown_params: false}
            merge_init_into_class: true
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - tutorials/bonn.md
  - Next steps: [study.md, reviewer.md, tutorials/own-files.md, tutorials/other-classes.md, tutorials/find-seizures.md, gallery.md]
  - How it works: [recipes.md, encoders.md, backbones.md, evaluation.md, explanations.md, detection.md]
  - Other jobs: [keras.md, papers.md, parallel.md]
  - Evidence: [results.md, model-card.md, benchmarks.md]
  - Reference: [settings.md, api.md, command-line.md, files.md, architecture.md]
