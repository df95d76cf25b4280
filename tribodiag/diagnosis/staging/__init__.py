"""The steps of stage segmentation; `tribodiag.diagnosis.stages` puts them together."""
