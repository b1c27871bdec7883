"""The model `hire`: when to hire, from whom, and when to hand back. Start at `rules`.

| Question | Modules |
| --- | --- |
| What does a unit cost? | `tariff`, with `rates` and `charging` |
| What is out, and what could be? | `fleet`, `stock` |
| What is ordered, and for when? | `ordering`, `scheduling` |
| What goes back? | `review` and `policies`; by hand, `manual_releases` |
| When is a hire replaced by another? | `rehiring`, with `booked_need` |
| What is called off? | `call_offs`; without the right to, `void_advice` |
| What does the user tell us afterwards? | `corrections` |
| What does `adaptive` expect? | `planner`, with `need_forecast` and `expected_cost` |
| What bounds the cost? | `bound` |
| Where does each unit stand? | `sites`, whose rules `selection` picks for a portfolio with `transfer` |
"""
