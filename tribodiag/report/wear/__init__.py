"""The pages of a bearing's life and of a fitted wear law."""
