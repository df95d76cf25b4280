"""Reading runs and tables, and writing files safely."""
