"""The `demo` study's data: drawn from a known model, and written in the agencies' formats."""
