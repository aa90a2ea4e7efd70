"""What the Snakemake workflow rests on: its config, its jobs, and what it shows and records."""
