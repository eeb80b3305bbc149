"""The page is for its owner alone."""

import asyncio
import http.client
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from tests.page.command import tuner_open
from tests.page.designs import example
from tuner import InputError
from tuner.page.access import Listener


def fetched(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def talk(port, query, *requests, **headers):
    """The answer to each request; None once the server has hung up."""

    async def conversation():
        link = await websocket_connect(HTTPRequest(f"ws://127.0.0.1:{port}/socket{query}", headers=headers))
        answers = []
        for request in requests:
            link.write_message(request if isinstance(request, str) else json.dumps(request))
            while (text := await link.read_message()) is not None and "answered" not in json.loads(text):
                pass
            answers.append(text and json.loads(text))
        link.close()
        return answers

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, conversation()).result()


@pytest.fixture
def listener(served, sliders):
    return served(sliders())


def test_it_listens_on_the_loopback_with_a_new_token_each_time():
    with Listener() as first, Listener() as second:
        assert first.socket.getsockname() == ("127.0.0.1", first.port)
        assert first.token != second.token
        assert len(first.token) >= 32
        with pytest.raises(InputError, match=f"port {first.port} is in use"):
            Listener(first.port)


def test_every_request_needs_the_token(listener):
    port, token = listener.port, listener.token
    for path in ("/", "/design.js", "/frame.css", "/icon.svg"):
        assert fetched(port, f"{path}?token={token}").status == 200
    for path in ("/", "/design.js", "/socket", "/absent"):
        for query in ("", "?token=", f"?token={token[:-1]}", f"?token={token}0", "?token=%C3%A9", f"?Token={token}"):
            for method in ("GET", "POST"):
                response = fetched(port, path + query, method, Cookie=f"token={token}")
                assert (response.status, token in response.text) == (403, False), (method, path, query)
    with pytest.raises(HTTPClientError, match="403"):
        talk(port, "")


def test_another_host_or_origin_is_refused_even_with_the_token(listener):
    port, query = listener.port, f"?token={listener.token}"
    hosts = ("site.example", f"site.example:{port}", f"localhost:{port}", "127.0.0.1", f"127.0.0.1.example:{port}")
    origins = ("null", "http://site.example", f"http://127.0.0.1:{port + 1}", f"https://127.0.0.1:{port}")
    for headers in (*({"Host": host} for host in hosts), *({"Origin": origin} for origin in origins)):
        assert fetched(port, f"/{query}", **headers).status == 403, headers
        with pytest.raises(HTTPClientError, match="403"):
            talk(port, query, **headers)
    assert talk(port, query, {"do": "fine", "on": True}, Origin=f"http://127.0.0.1:{port}")[0]["status"]["isFine"]


def test_the_token_stays_out_of_caches_cookies_and_other_sites(listener):
    headers = fetched(listener.port, f"/?token={listener.token}").headers
    assert (headers["Cache-Control"], headers["Referrer-Policy"]) == ("no-store", "no-referrer")
    assert "default-src 'none'; frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert [name for name in headers if name.startswith(("Set-Cookie", "Access-Control"))] == []


def test_no_request_names_a_file(listener):
    port, query = listener.port, f"?token={listener.token}"
    for path in ("/filter.toml", "/../server.py", "/%2e%2e/server.py", f"/{Path('filter.toml').absolute()}"):
        assert fetched(port, path + query).status == 404
    (answer,) = talk(port, query, {"do": "press", "button": "save", "path": "other.toml"})
    assert "not understood" in answer["refused"]
    assert [file.name for file in Path().iterdir()] == ["filter.toml"]


def test_a_bad_request_is_answered_and_changes_nothing(listener):
    requests = [
        "",
        "[1,",
        {"do": "dance"},
        {"do": "press", "button": "other"},
        {"do": "slide", "name": "absent", "position": 1},
        {"do": "slide", "name": "Ce", "position": -1},
        {"do": "enter", "name": "Ce", "text": "3 nH"},
        {"do": "enter", "name": "Ce", "text": "-3"},
        {"do": "sweep", "start": "2 GHz", "stop": "1 GHz"},
        {"do": "zoom", "plot": 0, "span": [-1, 5]},
    ]
    *answers, too_long = talk(listener.port, f"?token={listener.token}", *requests, " " * 5000)
    assert [sorted(answer.keys() - {"yield"}) for answer in answers] == [["answered", "refused"]] * len(requests)
    assert not any("tuner itself" in answer["refused"] for answer in answers)
    assert too_long is None


def test_the_command_prints_its_address_first_and_at_the_end_what_was_not_saved():
    Path("filter.toml").write_text(example("coax3-parasitic"), encoding="utf-8")
    with tuner_open("filter.toml", "--set", "l1=5.01mm") as process:
        port, query = re.fullmatch(r"http://127\.0\.0\.1:(\d+)/(\?token=\w+)", process.address).groups()
        assert (fetched(int(port), "/").status, fetched(int(port), f"/{query}").status) == (403, 200)
        talk(port, query, {"do": "enter", "name": "Ce", "text": "0.7"})
    assert process.returncode == 0
    assert process.errors.splitlines()[-1] == "These values were not saved: --set Ce=0.7pF --set l1=5.01mm"
    assert query not in process.errors


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.toml"], "no such file"),
        (["filter.toml", "--from", "2GHz"], "put the start below the end"),
        (["filter.toml", "-o", "unit.s2p"], "end the name in .toml"),
        (["filter.toml", "--log", "record"], "add --source"),
        (["filter.toml", "--source", "simulated:", "-o", "a.toml"], "saves no design"),
        (["filter.toml", "--source", "simulated:"], "trim"),
    ],
)
def test_bad_input_ends_the_command(cli, arguments, cause):
    Path("filter.toml").write_text(example("coax3-parasitic"), encoding="utf-8")
    result = cli("open", "--no-browser", *arguments)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


def test_the_command_can_end_while_a_thread_of_the_page_compiles():
    program = """if True:
        import asyncio, atexit, numba
        from tuner.cli.main import run
        from tuner.page.background import in_thread

        def compile_for_ever():
            while True:
                numba.njit(lambda x: (x * x + 1).sum()).compile("f8(f8[:, :])")

        async def start():
            await asyncio.wait([asyncio.ensure_future(in_thread(compile_for_ever))], timeout=1)

        asyncio.run(start())
        atexit.register(print, "taken apart")
        run()
    """
    ended = subprocess.run([sys.executable, "-c", program, "--version"], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert "version" in ended.stdout.splitlines()[-1]
