"""The one reader of tables, in text or in a workbook. Start at `reader.py`."""
