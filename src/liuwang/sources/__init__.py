"""The agencies' raw files, each read into a tidy table. docs/formats.md describes both ends."""
