"""Plans the flow for known prices. Nothing here reads a clock or a device."""

from hydro.study.plan.outlook import Outlook, steady_outlook
from hydro.study.plan.planner import Plan, level_control, make_plan, plan_through
from hydro.study.plan.programme import PlanError

__all__ = [
    "Outlook",
    "Plan",
    "PlanError",
    "level_control",
    "make_plan",
    "plan_through",
    "steady_outlook",
]
