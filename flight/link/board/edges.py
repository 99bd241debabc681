"""Recovers each valve edge exactly once from statuses that repeat them, or go missing."""

from flight.link.board.messages import Edge, Status

_COUNT_SPAN = 1 << 16


class EdgeFollower:
    def __init__(self) -> None:
        self.lost = 0
        self._count: int | None = None

    def new_edges(self, status: Status) -> tuple[Edge, ...]:
        """Give it statuses in the order sent. Edges before the first one are not reported."""
        seen = status.edge_count if self._count is None else self._count
        self._count = status.edge_count
        wanted = (status.edge_count - seen) % _COUNT_SPAN
        if wanted <= len(status.edges):
            return status.edges[len(status.edges) - wanted :]
        self.lost += wanted - len(status.edges)
        # When they happened is gone, but how the valves stand now is known.
        return status.edges or (Edge(status.time_us, status.open_mask, status.supply_open),)
