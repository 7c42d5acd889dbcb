"""The simulator's USB devices, as QEMU's usb-redir asks for them."""
import socket
import struct

import pytest
from conftest import wait_for

HELLO, CONNECT, DISCONNECT, SET_SETTING, SETTING_STATUS, CANCEL = 0, 1, 2, 9, 11, 21
CONTROL, BULK = 100, 101
SUCCESS, CANCELLED, STALL = 0, 1, 4


class Guest:
    """It offers no capabilities, so ids have 32 bits and lengths 16."""

    def __init__(self, sim, unit):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(30)
        self.socket.connect(str(sim.dir / f"{unit}.usb"))
        self.input = self.socket.makefile("rb")
        self.send(HELLO, bytes(68))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.input.close()
        self.socket.close()

    def send(self, kind, body=b""):
        self.socket.sendall(struct.pack("<III", kind, len(body), 7) + body)

    def expect(self, kind):
        while True:
            found, length, _ = struct.unpack("<III", self.input.read(12))
            body = self.input.read(length)
            if found == kind:
                return body

    def plugged_in(self):
        return "%04x:%04x" % struct.unpack("<HH", self.expect(CONNECT)[4:8])

    def control(self, kind, request, value=0, index=0, length=0, status=SUCCESS):
        self.send(CONTROL,
                  struct.pack("<BBBBHHH", kind & 0x80, request, kind, 0, value, index, length))
        reply = self.expect(CONTROL)
        assert reply[3] == status
        return reply[10:]

    def submit(self, endpoint, length, data=b""):
        self.send(BULK, struct.pack("<BBHI", endpoint, 0, length, 0) + data)

    def bulk(self, endpoint, data=b"", length=0):
        self.submit(endpoint, length or len(data), data)
        reply = self.expect(BULK)
        assert reply[1] == SUCCESS
        return reply[8:]

    def ask(self, text):
        """Sends a USBTMC message, and a request for its reply."""
        self.bulk(0x01, struct.pack("<BBBxIB3x", 1, 1, 0xFE, len(text), 1) + text +
                  bytes(-len(text) % 4))
        self.bulk(0x01, struct.pack("<BBBxI4x", 2, 2, 0xFD, 500))

    def query(self, text):
        self.ask(text)
        reply = self.bulk(0x82, length=512)
        kind, tag, length, end = struct.unpack("<BBxxIB", reply[:9])
        assert (kind, tag, end) == (2, 2, 1)
        return reply[12:12 + length].decode()


@pytest.fixture
def sim(simulator):
    return simulator(usbredir=True, links="usbtmc")


def test_a_guest_reads_the_pack_and_sees_the_adapter_unplugged(sim):
    rom = bytes.fromhex(sim.truth()["rom"].replace(".", ""))
    with Guest(sim, "wire1") as guest:
        assert guest.plugged_in() == "04fa:2490"
        assert len(guest.control(0x80, 6, 0x0200, length=255)) == 129
        guest.control(0x80, 6, 0x0600, length=10, status=STALL)
        guest.send(SET_SETTING, bytes([0, 3]))
        assert guest.expect(SETTING_STATUS) == bytes([SUCCESS, 0, 3])

        guest.bulk(0x02, bytes(8))
        guest.control(0x40, 1, 0x01FD, 0x01F0)
        wait_for(lambda: guest.bulk(0x81, length=32)[13] == 8, "the search")
        assert guest.bulk(0x83, length=64)[:7] == rom

        sim.inject("adapter", "dropped")
        guest.expect(DISCONNECT)
        sim.restore("adapter", "dropped")
        assert guest.plugged_in() == "04fa:2490"


def test_a_load_works_on_through_a_power_cut_of_the_guest(sim):
    with Guest(sim, "load1") as guest:
        assert guest.plugged_in() == "1ab1:0e11"
        serial = guest.control(0x80, 6, 0x0303, length=255)[2:].decode("utf-16-le")
        assert sim.link("load1") == f"USB::0x1AB1::0x0E11::{serial}::INSTR"
        assert guest.query(b"*IDN?").split(",")[2] == serial
        assert guest.query(b":CURR 0.2;:INP ON;:INP?\n") == "1\n"

        guest.ask(b":NO:SUCH?\n")
        guest.submit(0x82, 512)
        guest.send(CANCEL)
        assert guest.expect(BULK)[1] == CANCELLED
        assert guest.control(0xA2, 3, 2, 0x82, length=2) == bytes([1, 2])
        assert guest.bulk(0x82, length=512) == b""
    with Guest(sim, "load1") as guest:
        guest.plugged_in()
        assert guest.query(b":INP?\n") == "1\n"
        sim.inject("load", "power-cycle")
        guest.expect(DISCONNECT)
        guest.plugged_in()
        assert guest.query(b":INP?\n") == "0\n"
