"""Fit a vehicle file to a recording. docs/identification.md gives the method."""

from ground.identification.identify import identify
from ground.identification.result import Estimate, Identification, ThrusterFit

__all__ = ["Estimate", "Identification", "ThrusterFit", "identify"]
