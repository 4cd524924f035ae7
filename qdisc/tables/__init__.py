"""Reading and writing tables: the only code that knows files."""
