"""What people call tables, columns and units."""
