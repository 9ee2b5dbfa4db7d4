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
  - Tutorials: [tutorials/bonn.md, tutorials/own-files.md, tutorials/other-classes.md, tutorials/find-seizures.md]
  - Guide: [study.md, encoders.md, backbones.md, keras.md, recipes.md, evaluation.md, explanations.md, gallery.md, files.md, data.md, detection.md, new-patients.md, papers.md, dual-view.md, parallel.md]
  - Evidence: [model-card.md, results.md, benchmarks.md]
  - Reference: [command-line.md, api.md, model-file.md, upgrading.md, architecture.md]
