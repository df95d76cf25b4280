"""Simulated runs with true labels."""
