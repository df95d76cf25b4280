"""Stage classifiers trained on labelled sound. docs/classifiers.md explains the method."""
