"""The commands that convert, combine, score and show results."""
