"""Simulated analysers that speak SCPI on a socket of this computer."""

import re
import select
import socket
import threading
from contextlib import suppress

import numpy as np

from tests.instruments.unit import Faults, pieces, s_of_unit


class Server:
    """Serves one connection at a time. A subclass gives `answer(command)`: text, bytes, or None for silence."""

    one_line_a_packet = False

    def __init__(self, *, slow=False):
        self.slow, self.commands, self.faults, self.turn = slow, [], Faults(), 0.0
        self.comes_back, self.released, self._ended = True, threading.Event(), False
        self.connections = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._ended = True
        self.released.set()
        self._thread.join()
        self._listener.close()

    def _run(self):
        while not self._ended:
            if select.select([self._listener], [], [], 0.01)[0]:
                with self._listener.accept()[0] as client, suppress(OSError):
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    if self.comes_back or not self.connections:
                        self.connections += 1
                        self._talk(client)

    def _talk(self, client):
        received = b""
        while not self._ended:
            if not select.select([client], [], [], 0.01)[0]:
                continue
            if not (packet := client.recv(4096)):
                return
            with suppress(AttributeError):  # else each write that has no reply costs 40 ms
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            received += packet
            while b"\n" in received:
                line, _, received = received.partition(b"\n")
                if not self._serve(client, line.decode().strip()):
                    return
                if self.one_line_a_packet:
                    break

    def _serve(self, client, command):
        self.commands.append(command)
        if (fault := self.faults.of(command)) == "slow":
            self.released.wait()
        reply = self.answer(command)
        reply = fault(reply) if callable(fault) else reply
        data = b"" if reply is None else (reply.encode() if isinstance(reply, str) else reply) + b"\n"
        for piece in pieces(data[: len(data) // 2] if fault in ("unplugged", "silent") else data, self.slow):
            client.sendall(piece)
        while fault == "silent" and not self._ended:
            if select.select([client], [], [], 0.01)[0] and not client.recv(4096):
                return False
        return fault != "unplugged"


class SimulatedLibreVNA(Server):
    """After scpi.cpp, tcpserver.cpp, vna.cpp, tracewidget.cpp and calibration.cpp of jankae/LibreVNA."""

    def __init__(self, version="1.6", *, cal="SOLT_12", traces=("S11", "S12", "S21", "S22"), slow=False):
        super().__init__(slow=slow)
        self.source, self.version, self.one_line_a_packet = f"librevna:127.0.0.1:{self.port}", version, version < "1.6"
        self.hertz = ".0f"
        self.state = {"VNA:FREQ:START": 100_000_000, "VNA:FREQ:STOP": 200_000_000, "VNA:ACQ:POINTS": 501}
        self.state |= {"DEV:CONN": "206039903350", "DEV:MODE": "VNA", "VNA:SWEEP": "FREQUENCY", "VNA:ACQ:AVG": 1}
        self.state |= {"VNA:ACQ:IFBW": 1000, "VNA:ACQ:SINGLE": "FALSE", "DEV:STA:ADCOVER": "FALSE"}
        self.state |= {"VNA:CAL:TYPE": cal} if version < "1.5" else {"VNA:CAL:ACTIVE": cal, "VNA:ACQ:RUN": "TRUE"}
        self.traces = {name: {"PARAM": name, "TYPE": "Overwrite", "PAUSED": "FALSE"} for name in traces}
        self.spacing, self.polls_a_sweep, self._polls, self._data = np.linspace, 2, 0, None

    def answer(self, command):
        reply = self._reply(*command.lstrip(":").split())
        return None if reply in ("", "ERROR") and self.version >= "1.6" else str(reply)

    def _reply(self, name, word=None):
        state = self.state
        match name:
            case "*IDN?":
                return "LibreVNA-GUI" if self.version < "1.6" else f"LibreVNA,LibreVNA-GUI,{state['DEV:CONN']},1.6.0"
            case "VNA:FREQ:START" | "VNA:FREQ:STOP":
                state[name] = min(max(int(word), 100_000), 6_000_000_000)
                state["VNA:FREQ:START"] = min(state["VNA:FREQ:START"], state[name])
                state["VNA:FREQ:STOP"] = max(state["VNA:FREQ:STOP"], state[name])
            case "VNA:ACQ:POINTS":
                state[name] = min(int(word), 65535)
            case "VNA:ACQ:SINGLE" if self.version >= "1.4":
                state[name] = word
                if word == "TRUE":
                    self._polls, self._data = 0, None
            case "VNA:ACQ:RUN" | "VNA:ACQ:STOP" if "VNA:ACQ:RUN" in state:
                state["VNA:ACQ:RUN"] = str(name.endswith("RUN")).upper()
            case "VNA:ACQ:FIN?":
                return self._poll()
            case "VNA:TRAC:LIST?":
                return ",".join(self.traces)
            case "VNA:TRAC:DATA?" if word in self.traces:
                if self._data is None:
                    return "EMPTY"
                f, s = self._data[0], self._data[1][:, int(word[1]) - 1, int(word[2]) - 1]
                return ",".join(f"[{x:{self.hertz}},{y.real:.6g},{y.imag:.6g}]" for x, y in zip(f, s, strict=True))
            case "VNA:TRAC:PARAM?" | "VNA:TRAC:TYPE?" | "VNA:TRAC:PAUSED?" if word in self.traces:
                return self.traces[word][name[9:-1]]
            case _:
                return state.get(name[:-1], "ERROR") if name.endswith("?") else "ERROR"
        return ""

    def _poll(self):
        self._polls += 1
        if self._polls < self.polls_a_sweep:
            return "FALSE"
        f = self.spacing(*list(self.state.values())[:3]).round()
        self._data = f, s_of_unit(f, turn=self.turn)
        if "VNA:ACQ:RUN" in self.state:
            self.state["VNA:ACQ:RUN"] = "FALSE"
        return "TRUE"


_MODELS = {
    "pna": (
        "Keysight Technologies,N5222B,MY0000,A.17.20",
        {"SYST:ACT:CHAN": "+1", "SYST:CAP:HARD:PORT:COUN": "+4", "TRIG:SOUR": "MAN", "MMEM:STOR:TRAC:FORM:SNP": "DB"}
        | {"SENS:SWE:MODE": "CONT", "SENS:SWE:TIME": "+1.2E-002", "SENS:SWE:TIME:AUTO": "1", "DISP:WIND:CAT": '"1"'}
        | {"SENS:AVER:STATE": "0", "SENS:AVER:MODE": "SWE"},
    ),
    "zna": ("Rohde-Schwarz,ZNA26-4Port,1332450024100000,2.90", {"INST:NSEL": "1", "INST:PORT:COUN": "4"}),
    "zva": ("Rohde&Schwarz,ZVA24-4Port,1145111026100000,4.11", {"INST:NSEL": "1", "INST:PORT:COUN": "4"}),
    "fieldfox": ("Keysight Technologies,N9918A,MY0000,A.10.17", {"FORM": "REAL,32", "DISP:WIND:SPL": "D1"}),
    "cobalt": (
        "CMT, C4220, 00000001, 23.1",
        {"SERV:CHAN:COUN": "16", "SERV:CHAN:ACT": "1", "SERV:CHAN:TRAC:ACT": "1", "TRIG:SOUR": "INT", "FORM": "REAL"}
        | {"TRIG:SCOP": "ALL", "TRIG:AVER": "0", "CALC:PAR1:SPOR": "1", "DISP:SPL": "1"},
    ),
}


class SimulatedVisaAnalyser(Server):
    """The commands of a PNA, a ZNA or ZVA, a FieldFox or a Cobalt that their drivers in `skrf.vi` use.

    As on those, an unknown command gets no reply and an entry in the queue of errors, and data stay as they are until
    the next sweep.
    """

    def __init__(self, model="pna", *, slow=False):
        super().__init__(slow=slow)
        self.source, self.errors, self.traces = f"TCPIP::127.0.0.1::{self.port}::SOCKET", [], {"CH1_S11_1": "S11"}
        self.state = {"SENS:FREQ:STAR": "100000000", "SENS:FREQ:STOP": "200000000", "SENS:SWE:POIN": "201"}
        self.state |= {"SENS:SWE:TYPE": "LIN", "SENS:CORR:STAT": "1", "FORM": "ASC,0", "FORM:BORD": "NORM"}
        self.state |= {"INIT:CONT": "1", "CALC:PAR:COUN": "1", "CALC:PAR1:DEF": "S11", "*OPC": "+1"}
        self.state |= {"*IDN": _MODELS[model][0], **_MODELS[model][1]}
        self._selected, self._group, self._s = 1, 2, np.zeros((201, 4, 4), dtype=complex)

    def answer(self, command):
        name, _, word = command.partition(" ")
        name = re.sub(r"(SENS|CALC|INIT|CHAN)1", r"\1", name).replace("TRACE", "TRAC").replace("FORM:DATA", "FORM")
        if name.endswith("?"):
            return self._query(name[:-1], word)
        if name in ("INIT", "INIT:IMM", "TRIG:SING") or (name, word) == ("SENS:SWE:MODE", "SING"):
            self._s = s_of_unit(self._f(), 4, self.turn)
        elif name == "CALC:PAR:EXT" and (trace := word.split("'")[1]) not in self.traces:
            self.traces[trace] = word[-3:]
        elif name == "CALC:PAR:DEL":
            del self.traces[word.strip("'")]
        elif name == "CALC:PAR:DEF:SGR":
            self._group = len(word.split(","))
        elif found := re.fullmatch(r"CALC:PAR(\d):SEL", name):
            self._selected = found[1]
        elif name == "SENS:FREQ:STOP":
            self.state[name] = f"{min(float(word), 26.5e9):.0f}"
        elif name in self.state or re.fullmatch(r"CALC:PAR\d:DEF", name):
            self.state[name] = word
            if name == "SENS:SWE:TIME":
                self.state["SENS:SWE:TIME:AUTO"] = "0"
        elif name == "*CLS":
            self.errors.clear()
        elif not name.startswith("DISP:WIND"):
            self.errors.append('-113,"Undefined header"')
        return None

    def _query(self, name, word):
        match name:
            case "SYST:ERR":
                return self.errors.pop(0) if self.errors else '+0,"No error"'
            case "CALC:PAR:CAT:EXT":
                return '"' + ",".join(f"{trace},{parameter}" for trace, parameter in self.traces.items()) + '"'
            case "CALC:DATA:SNP:PORTS":
                ports = len(word.split(","))
                s = self._s[:, :ports, :ports]
                columns = (s.mT if ports == 2 else s).reshape(len(s), -1).T  # as in a Touchstone file
                return self._numbers(np.concatenate([self._f(), *(p for c in columns for p in (c.real, c.imag))]))
            case "CALC:DATA:SGR":
                return self._numbers(self._s[:, : self._group, : self._group].transpose(1, 2, 0).ravel().view(float))
            case "CALC:DATA:SDATA" | "SENS:DATA:CORR":
                _, row, column = word or self.state[f"CALC:PAR{self._selected}:DEF"]
                return self._numbers(self._s[:, int(row) - 1, int(column) - 1].copy().view(float))
            case "SENS:FREQ:DATA":
                return self._numbers(self._f())
        if name not in self.state:
            self.errors.append('-113,"Undefined header"')
        return self.state.get(name)

    def _f(self):
        start, stop, points = list(self.state.values())[:3]
        return np.linspace(float(start), float(stop), int(points))

    def _numbers(self, values):
        if self.state["FORM"].startswith("ASC"):
            return ",".join(f"{value:+.11E}" for value in values)
        order = "<" if self.state["FORM:BORD"] == "SWAP" else ">"
        data = values.astype(order + ("f4" if "32" in self.state["FORM"] else "f8")).tobytes()
        return f"#{len(str(len(data)))}{len(data)}".encode() + data
