"""The fretting flag, stages, healthy baselines and trained classifiers."""
