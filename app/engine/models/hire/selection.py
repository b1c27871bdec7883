"""Picks the rules of a `hire` portfolio."""

from app.engine.models.hire.rules import HireRules
from app.engine.models.hire.sites.rules import SiteRules
from app.engine.state.account import Account


def hire_rules(account: Account, policy: str, seed: int) -> HireRules:
    rules = SiteRules if account.catalogue.has_sites else HireRules
    return rules(account, policy, seed)
