"""Holdings and items: one model, read from each library system's layout."""

from dansru.marc.holdings.censored import seems_censored
from dansru.marc.holdings.layout import LayoutError
from dansru.marc.holdings.model import Holding, Item, Status, is_holdings_record
from dansru.marc.holdings.rules import HoldingsRules

__all__ = [
    "Holding",
    "HoldingsRules",
    "Item",
    "LayoutError",
    "Status",
    "is_holdings_record",
    "seems_censored",
]
