"""From cells to typed columns: numbers, outcomes, labels, times. Every guess is made here."""
