from flight.link.board.edges import EdgeFollower
from flight.link.board.messages import Edge, Status
from sim.board.late_edges import LateEdges


def test_the_host_gets_each_edge_once_when_it_is_due_and_its_answer_last():
    late, host, edges, heard = LateEdges(), EdgeFollower(), [], {}
    for step in range(10):
        new = [Edge(100 * step + i, i, True) for i in range(8)] if 0 < step < 6 else []
        edges += new
        status = Status(1, 100 * step, step, 0, 0, 0, 0, 0, 0, 0, 1, len(edges), tuple(edges[-16:]))
        statuses = late.statuses(status, [(700, edge) for edge in new], 100 * step)
        heard[step] = [edge for each in statuses for edge in host.new_edges(each)]
        assert [each.token for each in statuses] == ([6, 6, 7] if step == 7 else [step])
    assert heard.pop(7) == edges and not any(heard.values()) and not host.lost
