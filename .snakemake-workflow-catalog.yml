usage:
  software-stack-deployment:
    conda: false # `make` installs the pinned versions; see docs/workflow.md
  report: true
