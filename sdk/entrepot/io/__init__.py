"""Problems, plans and scenarios as files: folders of CSV tables, workbooks and protobuf."""
