"""Wear laws identified from laboratory tests."""
