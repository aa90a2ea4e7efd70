"""Which findings of Section 6 survive a closer look. docs/audit.md describes each check."""
