"""Ports for programs that are told where to listen."""

import random
import socket

# Binding port 0 and closing it again is not enough, because the kernel may then give the same port
# to the next socket. These lie below the range that it chooses from, and above those of the
# acceptance checks, which run at the same time.
PORTS = range(20_000, 32_768)
UNUSED = iter(random.sample(PORTS, k=len(PORTS)))


def free_address():
    for port in UNUSED:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return f"127.0.0.1:{port}"
    raise RuntimeError("no port is left")
