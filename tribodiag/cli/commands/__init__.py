"""One thin module a command; each exposes `command`, or `app` for a group."""
