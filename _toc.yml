format: jb-book
root: chapters/introduction
parts:
  - caption: The five papers
    numbered: 1
    chapters:
      - file: chapters/mixing
      - file: chapters/robustness
      - file: chapters/year_classes
      - file: chapters/two_step
      - file: chapters/calibration
  - caption: Your stock
    numbered: 1
    chapters:
      - file: chapters/own_stock
      - file: chapters/reference_points
      - file: chapters/does_it_matter
      - file: chapters/what_changed
  - caption: Many stocks
    numbered: 1
    chapters:
      - file: chapters/many_stocks
  - caption: This build
    chapters:
      - file: chapters/scorecard
      - file: chapters/references
  - caption: Manual
    chapters:
      - file: docs/new_data
      - file: docs/formats
      - file: docs/advice
      - file: docs/report
      - file: docs/editing
      - file: docs/library
      - file: docs/fitting
      - file: docs/models
      - file: docs/sampling
      - file: docs/from_r
      - file: docs/commands
      - file: docs/validation
      - file: docs/performance
      - file: docs/developing
