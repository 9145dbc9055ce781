title: Sampling in Numerical Linear Algebra
author: The matsample developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, benchmarks, data, dist, lib, tests, README.md, "**.ipynb_checkpoints"]

# `matsample book` runs the notebooks; Jupyter Book renders their stored outputs.
execute:
  execute_notebooks: "off"

# The works whose claims are checked. A claim's id starts with one of these short names.
matsample:
  sources:
    holodnak: Holodnak
    ipsen-wentworth: Ipsen and Wentworth
    drineas: Drineas, Mahoney and Muthukrishnan
    matsample: This book

bibtex_bibfiles: [chapters/references.bib]

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - matsample.book._sphinx
  config:
    autodoc_mock_imports: [sklearn]
    autodoc_typehints: none
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    default_role: literal
    myst_heading_anchors: 3
    napoleon_use_rtype: false
    napoleon_use_ivar: true
    nb_merge_streams: true
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      show_toc_level: 1
      use_download_button: true
