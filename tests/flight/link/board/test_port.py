import socket
import threading
from contextlib import closing

from flight.link.board.port import SerialPort
from tests.flight.onboard.testbed import wait_until


def test_a_port_that_breaks_goes_silent_and_is_closed_off_the_loops_thread(monkeypatch):
    closed_in = []  # pyserial sleeps for 0.3 s as it closes a socket
    monkeypatch.setattr(
        "serial.urlhandler.protocol_socket.Serial.close",
        lambda _: closed_in.append(threading.current_thread()),
    )
    with socket.create_server(("127.0.0.1", 0)) as board:
        with closing(SerialPort(f"socket://127.0.0.1:{board.getsockname()[1]}")) as port:
            board.accept()[0].close()
            wait_until(lambda: port.read() or closed_in)
            port.write(b"?")
            assert (port.read(), port.descriptor) == (b"", None)
        assert threading.current_thread() not in closed_in
