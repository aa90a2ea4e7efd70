# The paper's outcomes on the FFIEC's bulk files for 2011Q2-2016Q2, after the paper's period.
study: post-crisis
banks:
  source: ffiec
application:
  windows:
    - {forecast_quarter: 2016Q1, n_quarters: [18]}
    - {forecast_quarter: 2016Q2, n_quarters: [19]}
  baseline: {forecast_quarter: 2016Q2, n_quarters: 19}
backtest:
  first: 2014Q3
  last: 2016Q2
  earliest_quarter: 2011Q3
# It runs on the files that `raw_dir` holds, however few deposit surveys they include.
download:
  enabled: false
  deposit_surveys: any
