"""Fly a study of any size on the testbed. docs/planners.md#rehearsals describes the steps."""

from ground.planners.rehearsal.study import Study, StudyParameters, Trajectories

__all__ = ["Study", "StudyParameters", "Trajectories"]
