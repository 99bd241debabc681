import os
import socket
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from flight.errors import InputError
from flight.link.ground.ports import connect, listen, tcp


def eventually_passes(source, sink):
    deadline_s = time.monotonic() + 20
    while time.monotonic() < deadline_s:
        source.read()
        source.write(b"!")
        if b"!" in sink.read():
            return True
        time.sleep(0.005)
    return False


def test_tcp_is_on_loopback_unless_told_and_reconnects():
    with closing(listen("0")) as craft, closing(connect(craft.name)) as ground:
        assert craft.name.startswith("tcp://127.0.0.1:")
        assert eventually_passes(ground, craft)
        craft.close()
        with closing(listen(craft.name)) as restarted:
            assert eventually_passes(restarted, ground)


def test_a_connection_that_goes_quiet_without_closing_is_replaced(monkeypatch):
    monkeypatch.setattr(tcp, "_REDIAL_AFTER_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as before_its_power_cut:
        address = str(before_its_power_cut.getsockname()[1])
        ground, (never_closed, _) = connect(address), before_its_power_cut.accept()
    with never_closed, closing(ground), closing(listen(address)) as craft:
        assert eventually_passes(ground, craft)


def test_a_second_station_is_turned_away_while_the_first_is_talking():
    with closing(listen("0")) as craft, closing(connect(craft.name)) as first:
        assert eventually_passes(first, craft)
        with closing(connect(craft.name)) as second:
            while not second.trouble:
                assert eventually_passes(first, craft)
                assert second.read() == b""
        assert eventually_passes(craft, first)


def test_a_missing_or_busy_port_is_one_clear_error(tmp_path):
    with pytest.raises(InputError, match="ttyUSB9: cannot open the port: it does not exist"):
        connect(str(tmp_path / "ttyUSB9"))
    with closing(listen("0")) as craft, pytest.raises(InputError, match="another program is using"):
        listen(craft.name)
    with (
        socket.socket() as silent,
        pytest.raises(InputError, match="nothing is listening there; is"),
    ):
        silent.bind(("127.0.0.1", 0))
        connect(f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize(
    "address", ["tcp://127.0.0.1", "70000", "nonesuch://x", "", "loop://?x=1", "hwgrep://("]
)
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError):
        connect(address)


def test_a_serial_device_is_exclusive_and_never_blocks_or_raises():
    far_end, device = os.openpty()
    with closing(connect(os.ttyname(device))) as port:
        with pytest.raises(InputError, match="another program is using it"):
            connect(os.ttyname(device))
        port.write(b"\0\n\r\x11")
        assert os.read(far_end, 9) == b"\0\n\r\x11"
        for _ in range(2000):  # far more than the line holds, and nobody is reading
            port.write(bytes(250))
        os.close(far_end)
        os.close(device)
        assert port.read() == b""
        port.write(b"?")
        assert port.trouble


def test_a_pyserial_url_works():
    with closing(connect("loop://")) as port:
        assert eventually_passes(port, port)


def test_a_serial_bridge_is_paced_at_its_baud_rate():
    with closing(listen("0")) as far:
        with closing(connect(far.name.replace("tcp", "socket"), 9600)) as bridge:
            assert eventually_passes(bridge, far)
        assert bridge.bytes_per_s == 960


def test_a_serial_device_that_comes_back_is_reopened(tmp_path):
    name, unplugged, replugged = tmp_path / "radio", os.openpty(), os.openpty()
    name.symlink_to(os.ttyname(unplugged[1]))
    with closing(connect(str(name))) as port:
        name.unlink()
        name.symlink_to(os.ttyname(replugged[1]))
        for descriptor in unplugged:
            os.close(descriptor)
        far = SimpleNamespace(read=lambda: None, write=lambda data: os.write(replugged[0], data))
        assert eventually_passes(far, port)
    for descriptor in replugged:
        os.close(descriptor)
