"""The page, figures and files of an analysis."""
