title: Stock and recruitment
author: the srlib project
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", _build, benchmarks, data, dist, srlib, tests, README.md]

execute:
  # `srlib build` runs the notebooks itself, side by side, and turns this off.
  execute_notebooks: force
  stderr_output: remove

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [chapters/references.bib]

html:
  use_multitoc_numbering: true
  extra_footer: >-
    The download button at the top of a chapter gives it as a notebook; each table links to its CSV.

sphinx:
  extra_extensions: [sphinx-mathjax-offline, srlib.book.sphinx_extension]
  config:
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_static_path: [_static]
    html_css_files: [srlib.css]
    html_title: Stock and recruitment
    myst_heading_anchors: 3
    # A page and a citation may share a name; a link means the page.
    myst_ref_domains: [std]
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_render_markdown_format: myst
    numfig_format: {figure: Figure %s, table: Table %s}
    html_theme_options:
      # Without these two the menu does not open on a phone.
      navbar_persistent: []
      home_page_in_toc: true
      use_fullscreen_button: false
