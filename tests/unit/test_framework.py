"""What the head end needs of the controller framework."""

import socket

from controller.openflow import framework

HELLO_BYTES = 8


def test_a_connection_ends_when_its_switch_goes_without_a_word():
    with socket.create_server(("127.0.0.1", 0)) as server:
        switch = socket.create_connection(server.getsockname(), timeout=10)
        datapath = framework.connections.Datapath(*server.accept())
    serving = framework.hub.spawn(datapath.serve)
    with switch:
        assert len(switch.recv(HELLO_BYTES, socket.MSG_WAITALL)) == HELLO_BYTES
    serving.wait(10)
    ended = not datapath.is_active  # only then are apps told
    datapath.send(b"", close_socket=True)  # or a failure here would keep pytest from ending
    assert ended
