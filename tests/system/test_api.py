"""The API: its guards and limits, and what it reads from the database."""
import base64
import csv
import http.client
import io
import json
import socket
import stat

import pytest

from conftest import ROOT, wait_for
from daemon import OVER_TCP

CHANGES = ["ping", "check", "start", "pause", "resume", "stop", "reset", "eeprom/read",
           "eeprom/write", "eeprom/restore"]
START = json.dumps({"profile": "capacity-check"})


@pytest.fixture
def served(daemon):
    return daemon(OVER_TCP, listen="0", allow_host="bench3.example")


def credentials(served, **more):
    return {"Authorization": f"Bearer {served.info['token']}", "Content-Type": "application/json",
            **more}


def test_it_listens_on_loopback_and_keeps_its_secrets(served):
    token = served.sim.dir / "runs.db.token"
    assert served.info["url"].startswith("http://127.0.0.1:")
    assert token.read_text() == served.info["token"] + "\n"
    assert stat.S_IMODE(token.stat().st_mode) & ~0o640 == 0
    assert stat.S_IMODE(served.socket.stat().st_mode) == 0o660
    public = json.loads(served.request("GET", "/api/v1/info", tcp=True).body)
    assert set(public) == {"version", "simulated", "time_scale"}
    first = served.info["token"]
    assert served.stop() == 0 and served.start().info["token"] == first


def test_changes_over_tcp_need_the_token(served):
    token = served.info["token"]
    for path in CHANGES:
        for offer in [None, "", "Bearer ", f"Bearer {token[:-1]}", f"Bearer {token}0", token,
                      f"Bearer {token[:-1]}x"]:
            headers = {"Content-Type": "application/json"}
            headers.update({} if offer is None else {"Authorization": offer})
            assert served.request("POST", f"/api/v1/{path}", START, headers, True).status == 401
        assert served.request("GET", f"/api/v1/{path}", tcp=True).status == 405
    form = credentials(served, **{"Content-Type": "text/plain"})
    assert served.request("POST", "/api/v1/start", START, form, True).status == 415
    assert served.get("runs")["runs"] == []
    assert served.request("POST", "/api/v1/start", START, credentials(served), True).status == 200
    assert served.channel()["run"] == 1


def test_host_and_origin_are_checked(served):
    here = f"127.0.0.1:{served.port}"
    for host, status in [(here, 200), ("localhost:9000", 200), ("[::1]:80", 200),
                         ("Bench3.example", 200), ("other.example", 403), ("", 403),
                         ("localhost.other.example", 403), ("localhost:1@other.example", 403),
                         ("127.0.0.1.other.example", 403), ("192.0.2.1", 403)]:
        for path in ["/", "/metrics", "/api/v1/status"]:
            assert served.request("GET", path, None, {"Host": host}, True).status == status, host
    for origin, status in [(f"http://{here}", 200), ("null", 403), ("http://other.example", 403),
                           ("http://127.0.0.1:1", 403), (f"http://{here}.other.example", 403)]:
        headers = credentials(served, Origin=origin)
        for method, path in [("POST", "ping"), ("GET", "status")]:
            response = served.request(method, f"/api/v1/{path}", None, headers, True)
            assert response.status == status, origin
            assert not any(name.startswith("Access-Control") for name in response.headers)


def test_only_the_dashboards_files_are_served(served):
    page = served.request("GET", "/", tcp=True)
    policy = page.headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert page.headers["X-Content-Type-Options"] == "nosniff"
    for path in ["/../../docs/alerts.yml", "/..%2fweb%2fmain.js", "/local.mk", "/.eslintrc.json",
                 "/api/v1/runs/0", "/api/v1/runs/1", "/api/v1/runs/" + "9" * 30, "/%ff%fe.js"]:
        response = served.request("GET", path, tcp=True)
        assert response.status == 404 and json.loads(response.body)["error"]["message"], path
    installed = (ROOT / "daemon/web/local.mk").read_text().split()
    for file in (ROOT / "daemon/web").iterdir():
        if file.suffix in (".js", ".css", ".html", ".svg"):
            assert served.request("GET", f"/{file.name}", tcp=True).body == file.read_bytes()
            assert f"daemon/web/{file.name}" in installed


def test_bad_bodies_are_refused_by_name(served):
    for body, part in [("{", "not JSON"), ("[]", "object"), ('{"runs":[1],"runs":[2]}', "duplic"),
                       ('{"dryrun": true}', "dryrun"), ('{"dry_run": "yes"}', "boolean"),
                       ('{"runs": ["1"]}', "numbered"), ('{"runs": [7]}', "no run 7"),
                       ('{"pack": "zz"}', "ROM"), ('{"channel": "9"}', "9"),
                       ('{"layout": "x"}', "layout"), ("[" * 100000, "not JSON")]:
        response = served.request("POST", "/api/v1/eeprom/write", body)
        assert response.status == 400 and part in response.body.decode(), response.body
    for body, part in [({}, "profile"), ({"profile": "../profiles/short.ini"}, "no profile"),
                       ({"profile": "an2421"}, "an2412"),
                       ({"profile": "a", "profile_base64": "*"}, "base64"),
                       ({"profile": "a.ini", "profile_text": "[cell]\ncapasity=1"}, "a.ini:2"),
                       ({"profile": "short", "channels": ["1"] * 9999}, "twice"),
                       ({"profile": "short", "channels": [1]}, "strings"),
                       ({"profile": "short", "cells": ["a", "b"]}, "differ"),
                       ({"profile": "short", "cells": ["x" * 101]}, "100 bytes")]:
        assert part in str(served.post("start", 400, **body))
    assert served.get("runs")["total"] == 0
    assert served.post("pause", 409)["error"]["kind"] == "failed"


def test_bodies_are_capped(served):
    headers = credentials(served, **{"Content-Length": str(2 ** 21 + 1)})
    assert served.request("POST", "/api/v1/check", None, headers, True).status == 413
    with pytest.raises((OSError, http.client.HTTPException)):
        served.request("POST", "/api/v1/check", iter([b" " * 2 ** 16] * 40), credentials(served),
                       True)
    assert served.request("POST", "/api/v1/ping", b" " * (2 ** 21 - 2) + b"{}").status == 200


def open_stream(served, tcp=True):
    connection = served.connect(tcp)
    connection.request("GET", "/api/v1/events")
    response = connection.getresponse()
    connection.sock.close()  # the response keeps it open until it is closed itself
    return response


def test_streams_are_capped_and_idle_connections_make_room(served):
    streams = [open_stream(served) for _ in range(17)]
    assert [stream.status for stream in streams] == [200] * 16 + [503]
    idle = [socket.create_connection(("127.0.0.1", served.port), 20) for _ in range(150)]
    for connection in idle[-30:]:
        connection.sendall(b"GET /api/v1/sta" * (connection.fileno() % 2))
    assert served.request("GET", "/api/v1/status", tcp=True).status == 200
    assert idle[0].recv(1) == b""
    assert all(stream.readline() for stream in streams[:16] for _ in range(6))
    assert served.channel()["state"] == "idle"
    for connection in streams + idle:
        connection.close()

    def room_again():
        try:
            stream = open_stream(served)
        except (OSError, http.client.HTTPException):
            return None
        return stream.status == 200 and stream
    with wait_for(room_again, "departed clients to be noticed"):
        assert served.stop() == 0


def test_the_stream_has_statuses_and_events(served):
    with open_stream(served, tcp=False) as stream:
        def message():
            name, data, _ = (stream.readline().decode() for _ in range(3))
            return name.split()[1], json.loads(data.removeprefix("data: "))
        assert message()[1]["channels"][0]["state"] == "idle"
        served.post("start", profile="capacity-check")
        event = next(data for name, data in iter(message, None) if name == "event")
        assert (event["kind"], event["run"], event["channel"]) == ("started", 1, "1")
        status = next(data for name, data in iter(message, None) if name == "status")
        assert status["channels"][0]["run"] == 1


def test_profiles_are_offered_and_checked(daemon, tmp_path):
    text = (ROOT / "profiles/short.ini").read_text()
    (tmp_path / "an2412.ini").write_text(text.replace("950 mAh", "900 mAh"))
    (tmp_path / "broken.ini").write_text("[cell]\ncapacity = 3\n")
    served = daemon(OVER_TCP, profiles=tmp_path)
    offered = {one["name"]: one for one in served.get("profiles")["profiles"]}
    assert offered["an2412.ini"]["capacity_mah"] == 900
    assert "broken.ini" in offered["broken.ini"]["error"]
    expected = served.cli_json("check", ROOT / "profiles/short.ini", "--station", served.station)
    assert served.post("check", profile="short") == expected
    for padding in ("", " ", "  "):
        upload = base64.b64encode((text + padding).encode("utf-16")).decode()
        assert served.post("check", profile="mine", profile_base64=upload) == expected


def test_plots_keep_every_extreme_and_exports_match_the_commands(daemon):
    served = daemon(OVER_TCP, start=False)
    served.rehearse()
    served.start()
    for form in ["csv", "bdf", "maxim", "c-header", "eeprom"]:
        response = served.request("GET", f"/api/v1/runs/1/export?format={form}")
        printed = served.cli("export", 1, "--format", form).stdout
        assert response.body.decode().splitlines() == printed.splitlines()
        assert response.headers["Content-Disposition"].startswith('attachment; filename="run-1.')
    assert "bdf" in served.get("runs/1/export?format=xls", 400)["error"]["remedy"]

    text = served.request("GET", "/api/v1/runs/1/export?format=csv").body.decode()
    samples = [(float(row["time_s"]), float(row["voltage_v"]))
               for row in csv.DictReader(io.StringIO(text))]
    for query, start, end in [("", 0, 1e9), ("&from_s=3000&to_s=9000", 3000, 9000)]:
        plot = served.get(f"runs/1/plot?buckets=20{query}")
        rows = [dict(zip(plot["columns"], row)) for row in plot["rows"]]
        assert 10 <= len(rows) <= 20
        assert sum(row["samples"] for row in rows) == sum(start <= t <= end for t, _ in samples)
        for row in rows:
            inside = [volts for t, volts in samples if row["first_s"] <= t <= row["last_s"]]
            assert (row["min_voltage_v"], row["max_voltage_v"]) == (min(inside), max(inside))
        assert plot["steps"][0]["start_s"] <= rows[0]["first_s"] <= plot["steps"][0]["end_s"]
        assert plot["marks"] and all(start <= mark["time_s"] <= end for mark in plot["marks"])
    for query in ["buckets=0", "buckets=1e9", "from_s=nan", "from_s=5&to_s=4"]:
        served.get(f"runs/1/plot?{query}", 400)
