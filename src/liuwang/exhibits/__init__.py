"""Tables and figures, drawn from results/ alone. catalog.py lists them."""
