# For conda users. Conda itself is untested, and a channel may lack one of these versions:
#   conda env create --file environment.yml
#   conda activate tailbinary
#   pip install --no-deps --editable .
# The versions are those of requirements.txt.
name: tailbinary
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - click=8.5.1
  - formulaic=1.2.2
  - geopandas=1.2.1
  - jinja2=3.1.6
  - jsonschema=4.26.0
  - lazy-loader=0.6
  - matplotlib-base=3.11.2
  - narwhals=2.31.0
  - numba=0.68.1
  - numpy=2.4.6
  - pandas=3.1.2
  - pyarrow=26.0.1
  - pyfixest=0.60.0
  - pyreadstat=1.3.8
  - python-calamine=0.11.0
  - pyyaml=6.0.5
  - requests=2.34.2
  - rich=15.0.0
  - scipy=1.17.1
  - shapely=2.2.0
  - snakemake-minimal=9.27.2
  - snakemake-executor-plugin-slurm=2.8.0
  - tenacity=9.2.1
  - tqdm=4.70.2
  - xlsxwriter=3.3.6
  - pip:
      - plotly-geo==1.0.0 # data alone, from outside these channels
