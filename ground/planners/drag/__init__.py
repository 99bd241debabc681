"""Reconfigure two satellites by differential drag (Hajovsky 2007). See docs/planners/drag.md."""
