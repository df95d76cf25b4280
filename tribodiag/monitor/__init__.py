"""Listening to a machine live: recording, the monitor, its store, its receivers and its dashboard."""
