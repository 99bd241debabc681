"""Keeps valve edges out of a board's statuses until a `growing_delay` fault lets them through.

The statuses themselves are not held up: they carry the board's clock, and in lockstep time itself.
"""

from collections import deque
from collections.abc import Sequence

from flight.link.board.messages import Edge, Status
from sim.board.valves import EDGES_KEPT


class LateEdges:
    def __init__(self) -> None:
        self._waiting: deque[tuple[int, Edge]] = deque()
        self._sent_once: tuple[Edge, ...] = ()
        self._token = 0

    def statuses(self, status: Status, new: Sequence[tuple[int, Edge]], t_us: int) -> list[Status]:
        """What to send in place of `status`, whose `new` edges each come with the time it is due.

        If more are due than fit in one status, the earlier statuses bear the last token, so that
        the host does not take them for its answer.
        """
        last_token, self._token = self._token, status.token
        if not self._waiting and all(due_us <= t_us for due_us, _ in new):
            self._sent_once = status.edges
            return [status]
        self._waiting += new
        statuses: list[Status] = []
        while True:
            due: list[Edge] = []
            while self._is_due(t_us) and len(due) < EDGES_KEPT:
                due.append(self._waiting.popleft()[1])
            edges, self._sent_once = (*self._sent_once, *due)[-EDGES_KEPT:], tuple(due)
            count = (status.edge_count - len(self._waiting)) & 0xFFFF
            late = status._replace(edge_count=count, edges=edges)
            if not self._is_due(t_us):
                return [*statuses, late]
            statuses.append(late._replace(token=last_token))

    def _is_due(self, t_us: int) -> bool:
        return bool(self._waiting) and self._waiting[0][0] <= t_us
