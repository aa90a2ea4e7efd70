# The paper's windows on FDIC financials that lack charge-offs by loan type. The outcome is a
# stand-in: net charge-offs on all loans, derived from the allowance.
study: crisis
banks:
  source: fdic
  loans: [ALL]
application:
  baseline: {loan: ALL}
# It runs on the files that `raw_dir` holds, however few deposit surveys they include.
download:
  enabled: false
  deposit_surveys: any
