"""Z39.50 messages made by hand, and a socket to send them on."""

import socket


def ber(tag, *parts):
    content = b"".join(parts)
    return bytes.fromhex(tag) + b"\x83" + len(content).to_bytes(3) + content


def indefinite(tag, *parts):
    return bytes.fromhex(tag) + b"\x80" + b"".join(parts) + b"\0\0"


def term(text, *attributes):
    listed = (
        ber("30", ber("9f78", bytes([type])), ber("9f79", bytes([value]))) for type, value in attributes
    )
    return indefinite("a0", ber("bf66", ber("bf2c", *listed), ber("9f2d", text.encode())))


def any_of(terms):
    first, *others = terms
    return (
        b"\xa1\x80" * len(others) + first + b"".join(one + ber("bf2e", ber("81")) + b"\0\0" for one in others)
    )


def search(node, database=b"default"):
    bounds = ber("8d", b"\0"), ber("8e", b"\1"), ber("8f", b"\0"), ber("90", b"\1"), ber("91", b"s")
    query = indefinite("b5", indefinite("a1", ber("06", bytes.fromhex("2a8648ce130301")), node))
    return indefinite("b6", *bounds, ber("b2", ber("9f69", database)), query)


INIT = ber(
    "b4", ber("83", b"\0\xe0"), ber("84", b"\0\xc1\x82"), ber("85", b"\x40\0\0"), ber("86", b"\x40\0\0")
)
PRESENT = ber("b8", ber("9f1f", b"s"), ber("9e", b"\1"), ber("9d", b"\3"))
SCAN = ber("bf23", ber("a3", ber("9f69", b"default")), term("a")[2:-2], ber("86", b"\5"), ber("87", b"\1"))
SORT = ber(
    "bf2b", ber("a3", ber("1b", b"s")), ber("84", b"s"),
    ber("a5", ber("30", ber("a1", ber("80", b"title")), ber("81", b"\0"), ber("82", b"\1"))),
)  # fmt: skip


def connect(target):
    host, port = target.z3950.split(":")
    return socket.create_connection((host, int(port)), timeout=20)


def exchange(target, data):
    with connect(target) as client:
        client.sendall(data)
        client.shutdown(socket.SHUT_WR)
        return client.makefile("rb").read()
