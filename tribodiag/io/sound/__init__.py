"""Reading runs of sound: files in any format, and folders placed in time."""
