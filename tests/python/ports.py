"""Ports for programs that are told where to listen."""

import random
import socket


def address_finder(ports):
    # Binding port 0 and closing it again is not enough, because the kernel may then give the same
    # port to the next socket. These must lie below the range that it chooses from.
    unused = iter(random.sample(ports, k=len(ports)))

    def free_address():
        for port in unused:
            with socket.socket() as probe:
                try:
                    probe.bind(("127.0.0.1", port))
                except OSError:
                    continue
            return f"127.0.0.1:{port}"
        raise RuntimeError("no port is left")

    return free_address


free_address = address_finder(range(20_000, 32_768))
