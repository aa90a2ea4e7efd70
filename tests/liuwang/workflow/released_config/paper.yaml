# The paper's own study: RRE and CRE, 20 samples and 8 levels of c, all as in config.yaml.
# Whatever `raw_dir` lacks is downloaded: see docs/data.md.
study: paper
banks:
  source: chicago_fed  # or fdic, a far smaller download
