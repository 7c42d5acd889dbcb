"""Fixtures for the tests in a virtual machine. `./bootstrap vm` builds what they need."""
import sys
from pathlib import Path

import pytest

from machine import Machine

sys.path.append(str(Path(__file__).resolve().parents[1] / "system"))
from simulator import Simulator  # noqa: E402


@pytest.fixture
def lab(request):
    """lab(**options) gives a simulated bench and a guest that is plugged into it, but is off."""
    def build(**options):
        sim = Simulator(links="usbtmc", usbredir=True, **options)
        request.addfinalizer(sim.stop)
        devices = []
        for name in "wire1", "load1", "charger1":
            devices += ["-chardev", f"socket,id={name},path={sim.dir}/{name}.usb,reconnect=1",
                        "-device", f"usb-redir,chardev={name}"]
        guest = Machine(request.module.__name__, devices, [sim.port("chamber1")])
        request.addfinalizer(guest.remove)
        return sim, guest
    return build
