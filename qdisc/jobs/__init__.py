"""What each command does from file to file: tables in, statistics, tables out."""
