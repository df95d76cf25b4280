"""One run analysed end to end."""
