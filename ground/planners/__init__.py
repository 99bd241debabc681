"""Planners turn a scenario's [plan] table into a profile. docs/planners.md shows how to add one."""

from ground.planners.catalogue import KINDS, make_plan, parameter_table, parse_plan
from ground.planners.plan import Plan, PlanParameters

__all__ = ["KINDS", "Plan", "PlanParameters", "make_plan", "parameter_table", "parse_plan"]
