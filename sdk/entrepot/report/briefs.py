"""A plan's whole brief, as its workbook opens on it."""

from entrepot.report import plan_listings
from entrepot.report.headline import brief_of
from entrepot.report.listing import Brief
from entrepot.report.study_listings import study_listings
from entrepot.report.view import View


def whole_brief(view: View) -> Brief:
    """The recommendation, then the study's answers if there is one, then the plan in short."""
    brief = brief_of(view)
    if view.result.HasField("plan"):
        answers = study_listings(view.study, view.units)
        has_saving = any(listing.key == "saving" for listing in answers)
        listings = [
            plan_listings.warehouses(view),
            plan_listings.plants(view),
            *([] if has_saving else [plan_listings.kinds(view)]),
            *answers,
            plan_listings.service(view),
        ]
        brief.listings = [listing for listing in listings if listing.rows]
    return brief
