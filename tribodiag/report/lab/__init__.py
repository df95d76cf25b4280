"""The pages of the laboratory methods."""
