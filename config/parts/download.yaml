download:
  # Fetch what `raw_dir` lacks. If false, a missing file is an error and no request is made.
  enabled: true
  # Which Summaries of Deposits the study needs: every_year of its quarters, or any that are there.
  deposit_surveys: every_year
  # Tries for each request, the first included.
  attempts: 5
  # Seconds before the second try; the pause doubles after that.
  first_wait: 2
  # The longest pause, in seconds. A server that asks for a longer one ends the download.
  longest_wait: 600
  # Seconds of silence after which a connection counts as lost.
  timeout: 120
