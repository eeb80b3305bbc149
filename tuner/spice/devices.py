"""Reads the statement of one device: R, C, L, K, T, a source or a port."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from tuner.base.errors import InputError, quoted
from tuner.base.units import SPEED_OF_LIGHT
from tuner.spice.findings import Findings, shown
from tuner.spice.parts import GROUND, Part
from tuner.spice.scope import Scope
from tuner.spice.statements import Statement
from tuner.spice.values import Value, constant, spice_number

_OTHER_DEVICES = {"a": "a special function", "b": "a behavioural source", "d": "a diode", "o": "a lossy line"}
_OTHER_DEVICES |= dict.fromkeys("jmqz", "a transistor") | dict.fromkeys("efgh", "a controlled source")
_OTHER_DEVICES |= dict.fromkeys("sw", "a switch") | dict.fromkeys("uy", "a lossy line or a special function")
# Ratings, catalogue data and starting values, on which S does not depend.
_IRRELEVANT = {"ic", "v", "irms", "ipk", "mfg", "pn", "type", "tol", "pwr", "noisy", "noise", "bv_max", "temp", "dtemp"}
_TEMPERATURE = {"tc", "tc1", "tc2", "tce"}
_IDLE_IN_A_MODEL = {*_TEMPERATURE, "tnom", "t_abs", "t_measured", "dev", "lot"}
_WAVEFORM = re.compile(r"(?i)(sine?|pulse|pwl|exp|sffm|am|wavefile|trnoise)\b")


def refusal(name: str) -> InputError:
    if kind := _OTHER_DEVICES.get(name[:1].casefold()):
        return InputError(f"{kind} cannot be carried over; remove it, or replace it with R, L and C")
    return InputError("this is no part that SPICE knows; if the line is a comment, begin it with *")


@dataclass
class Device:
    """`part` has its name and place so far. `words` follow the name, and the keys of `settings` are in lower case."""

    part: Part
    words: list[str]
    settings: dict[str, str]
    scope: Scope
    node: Callable[[str], str]
    models: Mapping[str, Statement]
    findings: Findings

    def parts(self, letter: str, prefix: str) -> list[Part]:
        if letter in "rlc":
            found = self.lumped(letter)
        elif letter in "vip":
            found = [self.source(letter)]
        elif letter == "k":
            found = self.mutuals(prefix)
        elif letter == "t":
            found = self.line()
        elif letter in "ef" and len(self.words) == (5 if letter == "e" else 4) and not self.settings:
            found = [self.controlled_source(letter, prefix)]
        else:
            raise refusal(letter)
        if _TEMPERATURE & self.settings.keys():
            self.note("Its temperature coefficient is left out. Give its parameter a tempco.")
        for key in sorted(self.settings.keys() - _IRRELEVANT - _TEMPERATURE)[:1]:
            raise InputError(f"its setting {quoted(key)} cannot be carried over; remove it")
        return found

    def note(self, text: str) -> None:
        self.findings.note(self.part.place, f"{shown(self.part.name)}: {text}")

    def made(self, kind: str, count: int, example: str) -> Part:
        if len(self.words) < count:
            raise InputError(f"it needs {count} nodes; write it like {example}")
        nodes, self.words = tuple(map(self.node, self.words[:count])), self.words[count:]
        return replace(self.part, type=kind, nodes=nodes, fields={})

    def take(self, *keys: str) -> Value | None:
        texts = [self.settings.pop(key) for key in keys if key in self.settings]
        return self.scope.value(texts[0]) if texts else None

    def main_value(self, letter: str, example: str) -> Value:
        words = [word for word in self.words if word.casefold() not in ("noiseless", '""')]
        if _TEMPERATURE & self.settings.keys():  # tc=0.001,0.002 has left its second number among the words
            words = words[:1] + [word for word in words[1:] if spice_number(word) is None]
        for model in [word for word in words if word.casefold() in self.models and spice_number(word) is None][:1]:
            pairs = re.findall(r"\b(\w+)\s*=\s*([^\s,()]+)", self.models[model.casefold()].text.casefold())
            if any(key not in _IDLE_IN_A_MODEL and (key, spice_number(text)) != (letter, 1) for key, text in pairs):
                raise InputError(f"its .model {quoted(model)} cannot be carried over; give the part a plain value")
            self.note(f"Its .model {quoted(model)} is left out, as it leaves the nominal value as it is.")
            words.remove(model)
        words += [self.settings.pop(key) for key in (letter, "value") if key in self.settings]
        if len(words) != 1:
            found = f"has {quoted(' '.join(words))} where one value belongs" if words else "has no value"
            raise InputError(f"it {found}; write it like {example}")
        value = self.scope.value(words[0])
        return (self.take("ac") if letter == "r" else None) or value

    def lumped(self, letter: str) -> list[Part]:
        """With LTspice's parasitics. Rpar and Cpar lie across the whole part."""
        kind, size = {"r": ("resistor", "4.7k"), "c": ("capacitor", "4.7p"), "l": ("inductor", "4.7n")}[letter]
        example = f"{letter.upper()}1 in out {size}"
        part = self.made(kind, 2, example)
        part.fields[letter] = self.main_value(letter, example)
        found = [part]
        own = {"c": {"esr": "rser", "esl": "lser"}, "l": {"esr": "rser", "cp": "cpar"}}.get(letter, {})
        part.fields |= {key: value for key, setting in own.items() if (value := self.take(setting))}
        if letter != "r":
            for setting, other, key in (("rpar", "resistor", "r"), ("cpar", "capacitor", "c")):
                if (value := self.take(setting)) and value.number:  # LTspice writes 0 for none
                    found.append(part.beside(setting.capitalize(), other, part.nodes, **{key: value}))
        if letter == "c" and (shunt := self.take("rlshunt")) and shunt.number and "esl" in part.fields:
            ends = (f"{part.name} Lser", part.nodes[1])
            found.append(part.beside("Lser", "inductor", ends, l=part.fields.pop("esl"), esr=constant(0.0)))
            found.append(part.beside("RLshunt", "resistor", ends, r=shunt))
            part.nodes = (part.nodes[0], ends[0])
        if letter == "l" and self.scope.shared.is_ltspice and "esr" not in part.fields:
            part.type = "LTspice inductor"
        if copies := self.take("m"):
            for each in found:
                each.fields = {k: v.apply("*" if k in ("c", "cp") else "/", copies) for k, v in each.fields.items()}
        return found

    def source(self, letter: str) -> Part:
        part = self.made("current source" if letter == "i" else "voltage source", 2, "V1 in 0 AC 1")
        for word, after in zip(self.words, [*self.words[1:], ""], strict=True) if self.words else ():
            if word.casefold() in ("portnum", "z0") and after:
                self.settings[word.casefold()] = after
            elif word.casefold() == "ac":
                self.settings["ac"] = after
        signal = self.settings.pop("ac", "0")
        has_waveform = any(map(_WAVEFORM.match, [*self.words, *self.settings]))
        part.drive = 2 if spice_number(signal) != 0 else int(has_waveform)
        if number := self.take("portnum", "port"):
            part.fields = {"port": number, "r": self.take("z0") or constant(50.0)}
        elif letter == "p":
            raise InputError("it has no port number; write it like P1 in 0 port=1 z0=50")
        elif (ohms := self.take("rpar" if letter == "i" else "rser")) and ohms.number:
            part.fields["r"] = ohms
        if (farads := self.take("cpar")) and farads.number:
            raise InputError("the Cpar of a source cannot be carried over; draw it as a capacitor")
        for key in ("dc", "pwr", "freq", "phase", "wavefile", "chan", "file", "td", *("r" * has_waveform)):
            self.settings.pop(key, None)
        return part

    def mutuals(self, prefix: str) -> list[Part]:
        """LTspice lets one K couple many coils, each with each."""
        *coils, k = [*self.words, *([self.settings.pop("k")] if "k" in self.settings else [])] or [""]
        if not 2 <= len(coils) <= 20:
            raise InputError("it needs from 2 to 20 inductors and a coupling; write it like K1 L1 L2 0.9")
        pairs = [(first, second) for index, first in enumerate(coils) for second in coils[index + 1 :]]
        value = self.scope.value(k)
        return [
            replace(
                self.part,
                name=self.part.name if len(pairs) == 1 else f"{self.part.name} {first} {second}",
                type="mutual",
                fields={"k": value},
                refers_to=(prefix + first, prefix + second),
            )
            for first, second in pairs
        ]

    def line(self) -> list[Part]:
        example = "T1 in 0 out 0 Z0=50 TD=1n"
        part = self.made("line", 4, example)
        z0, delay, frequency, waves = self.take("z0", "zo"), self.take("td"), self.take("f"), self.take("nl")
        if delay is None and frequency:
            delay = (waves or constant(0.25)).apply("/", frequency)
        if z0 is None or delay is None or self.words:
            raise InputError(f"it needs four nodes, Z0, and TD or F; write it like {example}")
        part.fields = {"z0": z0, "length": delay.apply("*", SPEED_OF_LIGHT)}
        ends = [part.nodes[:2], part.nodes[2:]]
        for near, far in (ends, ends[::-1]):
            if far[0] == far[1] and delay.number:
                return [replace(part, type="resonator", nodes=near)]
        # Our line lies over ground, while each end of SPICE's is a pair of nodes that floats.
        found, part.nodes = [part], ()
        for side, end in enumerate(ends, 1):
            part.nodes += (end[0] if end[1] == GROUND else f"{part.name} end{side}",)
            if end[1] != GROUND:
                found.append(
                    part.beside(f"end{side}", "transformer", (*end, part.nodes[-1], GROUND), ratio=constant(1))
                )
                self.note(f"End {side} is not over ground, so a 1:1 transformer joins it to the line.")
        return found

    def controlled_source(self, letter: str, prefix: str) -> Part:
        """Kept for now, as an E and an F together may be an ideal transformer."""
        if any("(" in word for word in self.words[:-1]):
            raise refusal(letter)
        part = self.made(letter.upper(), 4 if letter == "e" else 2, "")
        part.fields, part.refers_to = {"gain": self.scope.value(self.words[-1])}, (prefix + self.words[0],)
        return part
