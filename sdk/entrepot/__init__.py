"""Warehouse network design: tables, validation, audit, client and reports."""
