# For conda users: conda env create --file environment.yml, then in that environment
# pip install --no-deps --editable .
name: tailbinary
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - click>=8.2
      - formulaic>=1.2
      - geopandas>=1.0
      - jinja2>=3.1
      - jsonschema>=4.23
      - lazy-loader>=0.4
      - matplotlib>=3.9
      - narwhals>=2.0
      - numba>=0.61
      - numpy>=2.0
      - pandas>=3.0
      - plotly-geo>=1.0
      - pyarrow>=17
      - pyreadstat>=1.3.4
      - python-calamine>=0.4
      - pyyaml>=6.0
      - requests>=2.32
      - rich>=13.7
      - scipy>=1.14
      - shapely>=2.1
      - snakemake-executor-plugin-slurm>=2.8
      - snakemake>=9.27,<10
      - tenacity>=9.0
      - tqdm>=4.66
      - xlsxwriter>=3.2
