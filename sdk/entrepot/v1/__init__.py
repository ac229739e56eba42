"""Generated stubs of the entrepot.v1 contract."""
