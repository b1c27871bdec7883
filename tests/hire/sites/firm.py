"""A hire portfolio with sites, at 100, 300 and 800 with 125 each way, and short ways to read its answers."""

from tests.hire.firm import YARD
from tests.support.api import on


def firm(tenant, policy="adaptive", transfer="95", buy_ahead=None, others=(), id="p", **terms):
    resources = [YARD | terms, *others]
    return tenant.portfolio(
        "hire", id=id, policy=policy, transfer=transfer, buy_ahead=buy_ahead, resources=resources
    )


def moves(*answers):
    return [(m["quantity"], m["from"], m["to"], m["on"]) for answer in answers for m in answer["move"]]


def orders(*answers):
    return [
        (lease["quantity"], lease["site"], lease["start"]) for answer in answers for lease in answer["buy"]
    ]


def releases(*answers):
    return [(r["quantity"], r["site"], r["end"]) for answer in answers for r in answer["release"]]


def withdrawn(*answers):
    return [(w["move"] or w["release"] or w["lease"], w["quantity"]) for a in answers for w in a["withdraw"]]


def standing(portfolio):
    """By lease and site."""
    out = portfolio.get("/hires")
    return {
        each["lease"]: {at["site"]: at["quantity"] for at in each["sites"]}
        for each in out["hires"] + out["own"]
    }


def own(portfolio, site, quantity=1, id="ours"):
    return portfolio.post("/leases", {"id": id, "site": site, "quantity": quantity})


def carry(portfolio, id, lease, to, day=None, status=201, **fields):
    body = {"id": id, "lease": lease, "to": to, "on": day if day is None else on(day), **fields}
    return portfolio.post("/moves", body, status)
