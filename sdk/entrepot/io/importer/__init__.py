"""Other people's files: headings, layouts, dates and places. Only these names are used outside."""

from entrepot.io.importer.catalogue import folder_sources, workbook_sources
from entrepot.io.importer.dates.horizon import name_months
from entrepot.io.importer.findings import with_validation, without_repeats
from entrepot.io.importer.history.records import (
    REJECTED_ROWS,
    Bills,
    CardFit,
    History,
    Rejected,
    save_rejected,
)
from entrepot.io.importer.mapping.steps import save_draft
from entrepot.io.importer.network import Reading, Settings, read_network
from entrepot.io.importer.sheets import SCENARIOS, read_grid, read_plain_sheets

__all__ = ["SCENARIOS", "Reading", "Settings", "folder_sources", "name_months", "read_grid"]
__all__ += ["read_network", "read_plain_sheets", "save_draft"]
__all__ += ["with_validation", "without_repeats", "workbook_sources"]
__all__ += ["REJECTED_ROWS", "Bills", "CardFit", "History", "Rejected", "save_rejected"]
