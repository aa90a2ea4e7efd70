# The paper's windows on FDIC financials that lack charge-offs by loan type. The outcome is a
# stand-in: net charge-offs on all loans, derived from the allowance.
study: crisis
banks:
  source: fdic
  loans: [ALL]
application:
  baseline: {loan: ALL}
# What `raw_dir` lacks comes from the pinned copies, which include only two deposit surveys.
download:
  enabled: pinned
  deposit_surveys: any
