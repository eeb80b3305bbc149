"""Plans the elimination of a netlist's nodes: their order, and the register of each matrix entry."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, filterfalse

from tuner.base.errors import InputError
from tuner.circuit.expression import ZERO, Expression, as_expression
from tuner.solver.branches import LINEAR, LOSSY, RATIONAL, TABULATED, Branch, Node, Weights
from tuner.solver.netlist import Netlist, across
from tuner.solver.sensitivity import FIRST_FREE_REGISTER, MINUS_ONE_REGISTER, REGISTER, UNCHANGED, ZERO_REGISTER
from tuner.solver.tape import Program, Tape

MAX_UPDATES = 1_000_000
# A coupling this many times the ports' conductance swamps the last digits of its neighbours.
_LARGEST_COUPLING = 1e5


def border(netlist: Netlist) -> list[Node]:
    """A further node for each port."""
    return [("", -1 - number) for number in range(len(netlist.circuit.ports))]


def bordered(netlist: Netlist) -> list[Branch]:
    """The netlist with its terminations, and the links to the border's nodes, between which the admittance is S + I."""
    branches = []
    for port, (node, ohms) in zip(border(netlist), netlist.circuit.ports.items(), strict=True):
        branches.append(Branch(LINEAR, (1 / ohms, 0, 0), across(node)))
        branches += netlist.inverter(across(node), across(port), math.sqrt(2 / ohms))
    return branches + _merged(netlist.branches)


def _merged(branches: Sequence[Branch]) -> list[Branch]:
    """Add up the linear branches that lie in parallel."""
    merged: dict[object, Branch] = {}
    for index, branch in enumerate(branches):
        place = tuple(tuple(side.items()) for side in branch.sides) if branch.kind == LINEAR else index
        if place in merged and len(str(merged[place].coefficients)) < 2000:
            pairs = zip(merged[place].coefficients, branch.coefficients, strict=True)
            merged[place] = branch._replace(coefficients=tuple(as_expression(a) + b for a, b in pairs))
        else:
            merged[index if place in merged else place] = branch
    return [branch for branch in merged.values() if all(branch.sides)]


def _is_constant(branch: Branch) -> bool:
    """Whether it is the same at every frequency, as are terminations, resistors and inverters."""
    return branch.kind == LINEAR and as_expression(branch.coefficients[2]) == ZERO


def plan_nodal(netlist: Netlist, wrt: Sequence[str] = ()) -> Program:
    """The program for S, and for its derivatives by the parameters `wrt` if the netlist is reciprocal."""
    return _EliminationPlanner(netlist, wrt).program()


class _EliminationPlanner:
    def __init__(self, netlist: Netlist, wrt: Sequence[str]) -> None:
        self.netlist, self.wrt = netlist, wrt
        self.tape = Tape(netlist.names_with_slopes(wrt))
        self.size = FIRST_FREE_REGISTER
        self.free: list[int] = []
        self.entries: dict[tuple[int, int], int] = {}
        self.constants: dict[tuple[int, int], int] = {}  # the part of each entry that no frequency changes
        self.index: dict[Node, int] = {port: number for number, port in enumerate(border(netlist))}
        self.ports = len(self.index)
        self.neighbours: dict[int, set[int]] = defaultdict(set)
        self.multipliers: list[tuple[int, list[tuple[int, int]]]] = []
        self.users: dict[str, list[tuple[Branch, int, int]]] = {name: [] for name in wrt}
        self.sides: dict[tuple[int, ...], int] = {}

    def program(self) -> Program:
        everything = bordered(self.netlist)
        constants = [number for branch in filter(_is_constant, everything) for number in self.stamp(branch)]
        self.constants, self.entries = self.entries, {}
        branches = [number for branch in filterfalse(_is_constant, everything) for number in self.stamp(branch)]
        pivots = self.eliminate_all()
        # Read in runs, these registers are the voltages of the border: zeros, with a one in the middle.
        identity = 0 if self.ports == 2 else self.allocate(2 * self.ports)
        voltages = {port: identity + (self.ports - 1 - port) * REGISTER for port in range(self.ports)}
        substitutions = self.substitute_back(voltages)
        terms = [number for name in self.wrt for number in self.differentiate(name, voltages)]
        largest = self.tape.slot(max(_LARGEST_COUPLING * self.netlist.conductance, 1.0) ** 2)
        result = [self.read(i, j) for i in range(self.ports) for j in range(self.ports)]
        lists = [constants, branches, pivots, substitutions, terms]
        return self.tape.program([self.size, largest, *result, identity], lists)

    def allocate(self, count: int = 1, *, reuse: bool = True) -> int:
        if reuse and count == 1 and self.free:
            return self.free.pop()
        self.size += count * REGISTER
        return self.size - count * REGISTER

    def key(self, i: int, j: int) -> tuple[int, int]:
        return (j, i) if self.netlist.reciprocal and i > j else (i, j)

    def read(self, i: int, j: int) -> int:
        untouched = MINUS_ONE_REGISTER if i == j < self.ports else ZERO_REGISTER
        return self.entries.get(self.key(i, j), self.constants.get(self.key(i, j), untouched))

    def add_to(self, i: int, j: int) -> list[int]:
        """The target and the source of an addition to an entry. The first one reads a constant, so none is cleared."""
        source = self.read(i, j)
        if self.key(i, j) not in self.entries:
            self.entries[self.key(i, j)] = self.allocate()
        if i != j:
            self.neighbours[i].add(j)
            self.neighbours[j].add(i)
        return [self.entries[self.key(i, j)], source]

    def stamp(self, branch: Branch) -> list[int]:
        left, right = (
            [(self.index.setdefault(node, len(self.index)), w, self.tape.slot(w)) for node, w in side.items()]
            for side in branch.sides
        )
        stamps = []
        for i, a, first in left:
            for j, b, second in right:
                if self.key(i, j) == (i, j):
                    is_fixed = not isinstance(a, Expression) and not isinstance(b, Expression)
                    stamps += [
                        *self.add_to(i, j),
                        self.tape.slot(a * b) if is_fixed else self.tape.product(first, second),
                    ]
        first = branch.table if branch.kind == TABULATED else self.tape.block(branch.coefficients)
        movers, kept = self.netlist.movers(branch, list(self.users)), 0
        if movers and (branch.kind != LINEAR or self.netlist.derived):
            kept = self.allocate(2 if branch.kind in (RATIONAL, LOSSY) else 1)
        for name in movers:
            self.users[name].append((branch, first, kept))
        return [branch.kind, first, kept, len(stamps) // 3, *stamps] if stamps else []

    def eliminate_all(self) -> list[int]:
        """Work inwards from the ports, whose loss then keeps each pivot from zero; the least connected node first.

        Among equals the one that has waited longest goes, so that the two ends alternate and their divisions overlap.
        """
        code: list[int] = []
        last: list[int] = []  # the rows of the last pivot, which wait for the next division to start
        others: list[int] = []
        waiting = dict.fromkeys(sorted(set().union(*(self.neighbours[port] for port in range(self.ports)))))
        while waiting:
            node = min(waiting, key=lambda candidate: len(self.neighbours[candidate]))
            is_ready, others = node not in others, sorted(self.neighbours.pop(node))
            del waiting[node]
            waiting |= dict.fromkeys(other for other in others if other >= self.ports)
            diagonal = self.read(node, node)
            if (node, node) not in self.entries:  # a constant is needed again, and `last` still reads freed registers
                self.entries[node, node] = self.allocate(reuse=False)
            rows = self.eliminate(node, others)
            if last and not is_ready:
                code += [0, 0, *last]
            code += [diagonal, rows[0], *(last if last and is_ready else [0, 0])]
            last = rows
            if len(code) > 3 * MAX_UPDATES:
                raise InputError(
                    f"the circuit is so entangled that it takes over {MAX_UPDATES} steps; remove couplings"
                )
        return [*code, 0, 0, *last]

    def eliminate(self, node: int, others: list[int]) -> list[int]:
        code, multipliers = [self.read(node, node), len(others)], []
        for i in others:
            self.neighbours[i].remove(node)
            columns = [j for j in others if self.key(i, j) == (i, j)]
            kept = self.allocate() if self.wrt else 0
            multipliers.append((kept, i))
            code += [self.read(i, node), kept, len(columns)]
            code += [number for j in columns for number in (*self.add_to(i, j), self.read(node, j))]
        self.multipliers.append((node, multipliers))
        spent = {self.key(*pair) for other in (node, *others) for pair in ((node, other), (other, node))}
        self.free += [self.entries.pop(key) for key in sorted(spent) if key in self.entries]
        return code

    def substitute_back(self, voltages: dict[int, int]) -> list[int]:
        code: list[int] = []
        for node, multipliers in reversed(self.multipliers if self.wrt else []):
            voltages[node] = self.allocate(max(self.ports, 2))
            code += [voltages[node], len(multipliers)]
            code += [number for register, other in multipliers for number in (register, voltages[other])]
        return code

    def differentiate(self, name: str, voltages: dict[int, int]) -> list[int]:
        sides: list[list[int]] = []

        def side(weights: Weights) -> int:
            """The registers of its voltage."""
            live = {voltages[self.index[n]]: weight for n, weight in weights.items() if self.index[n] in voltages}
            if [*live.values()] == [1.0]:
                return next(iter(live))
            nodes = tuple(number for at, weight in live.items() for number in (at, self.tape.slot(weight)))
            if nodes not in self.sides:
                self.sides[nodes] = self.allocate(max(self.ports, 2))
                sides.append([self.sides[nodes], len(live), *nodes])
            return self.sides[nodes]

        terms = []
        for branch, first, kept in self.users[name]:
            left, right = branch.sides
            changes = [self.netlist.change(coefficient, name) for coefficient in branch.coefficients]
            if any(change != ZERO for change in changes):
                terms.append([branch.kind, first, self.tape.block(changes), kept, side(left), side(right)])
            if moved := self.netlist.side_change(left, name):
                terms.append([UNCHANGED, 0, 0, kept, side(moved), side(right)])
            if moved := moved if right is left else self.netlist.side_change(right, name):
                terms.append([UNCHANGED, 0, 0, kept, side(left), side(moved)])
        terms = terms or [[UNCHANGED, 0, 0, ZERO_REGISTER, ZERO_REGISTER, ZERO_REGISTER]]
        return [len(sides), *chain(*sides), len(terms), *chain(*terms)]
