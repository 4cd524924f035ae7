"""The command line. It holds no statistics, and imports nothing heavy until a command runs."""
