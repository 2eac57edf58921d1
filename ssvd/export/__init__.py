"""Files for others to read: tables, the figure, the report, pictures and movies."""
