"""What a monitor writes to its folder: the database and sound files."""
