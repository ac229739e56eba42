"""The file formats themselves, whatever tables they hold: CSV, workbooks and protobuf."""
