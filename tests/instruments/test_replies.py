import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuner import InputError
from tuner.instruments import SweepError, librevna, nanovna
from tuner.instruments.librevna_link import host_and_port
from tuner.instruments.replies import Replies
from tuner.instruments.stimulus import LinearSweep


@given(st.lists(st.text("ch>0.\r\n", max_size=40), min_size=1, max_size=5), st.lists(st.integers(1, 30), min_size=1))
def test_replies_are_the_same_however_the_bytes_are_cut(texts, sizes):
    stream, size = iter("".join(f"{text}ch> " for text in texts).encode()), itertools.cycle(sizes)
    replies = Replies(lambda: bytes(itertools.islice(stream, next(size))), b"ch> ", lambda: None)
    assert [replies.take("", 5) for _ in texts] == texts


def test_a_device_that_never_stops_talking_is_given_up():
    with pytest.raises(SweepError, match="does not end"):
        Replies(lambda: b"$GPGGA\r\n", b"ch> ", lambda: None).take("", 0.01)


@given(st.text("0123456789.e-+ ,[]nai", max_size=30))
def test_any_reply_is_numbers_or_a_sweep_error(text):
    link = type("Link", (), {"ask": lambda _, query: f"[1,0,0],[{text}]"})()
    for read, shape in (
        (lambda: nanovna._numbers("data", [text], 2, 1), (1, 2)),
        (lambda: librevna._trace(link, (0, 0), LinearSweep(1, 2, 2)), (2, 3)),
    ):
        try:
            assert read().shape == shape
        except SweepError as error:
            assert str(error).isprintable()


@given(st.text("a1.:[]/@ é", max_size=12))
def test_any_address_is_a_host_and_a_port_or_refused(text):
    try:
        host, port = host_and_port(text)
    except InputError:
        return
    assert (host in text or host == "localhost") and 0 < port < 65536
