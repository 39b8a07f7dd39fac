"""The paper's law and the rules of time, written from tables/FORMAT.md alone."""

import copy
import math
import struct


def sections_of(data):
    n, m, steps, count = struct.unpack_from("<4I", data, 16)
    sections = {}
    at = 32
    for _ in range(count):
        tag, length = struct.unpack_from("<4sI", data, at)
        if tag not in (b"NAME", b"PROV"):
            sections[tag.decode()] = struct.unpack_from(f"<{length // 8}d", data, at + 8)
        at += 8 + -(-length // 8) * 8
    return n, m, steps, sections


def rows(numbers, width):
    return [numbers[at : at + width] for at in range(0, len(numbers), width)]


class State:
    def __init__(self, command):
        self.command = command
        self.d = {}
        self.u = {}
        self.sampled = None  # the last knot, and the time of its sample
        self.sample = None  # the last time and state that were not missing
        self.time = -math.inf
        self.interval = math.inf


class Reader:
    """`seen` collects the names of the rules that have come into play."""

    def __init__(self, data):
        self.n, self.m, self.steps, sections = sections_of(data)
        self.time = sections["TIME"]
        self.xbar = rows(sections["XBAR"], self.n)
        self.vnom = rows(sections["VNOM"], self.m)
        self.lower, self.upper = rows(sections["ULIM"], self.m)
        self.gain = sections["GAIN"]
        self.envl = rows(sections.get("envl", ()), 4)
        pred = sections.get("pred")
        self.pred = pred and rows(pred, len(pred) // (self.steps * self.n))
        self.now = State(self.clipped(self.vnom[0]))
        self.before = copy.deepcopy(self.now)
        self.refused = None
        self.seen = set()

    def clipped(self, values):
        return tuple(map(min, map(max, values, self.lower), self.upper))

    def call(self, t, x):
        if math.isfinite(t) and self.accepts(t):
            is_missing = x is None or not all(map(math.isfinite, x))
            self.follow(t, None if is_missing else x)
            if not is_missing:
                self.now.sample = t, x
        return self.now.command

    def accepts(self, t):
        if t < self.now.time:
            has_jumped = self.now.interval > 2 * self.before.interval
            is_outvoted = self.refused is not None and self.before.time < self.refused < t
            if not (self.before.time < t and (has_jumped or is_outvoted)):
                self.refused = t
                self.seen.add("refused")
                return False
            self.seen.add("jumped" if has_jumped else "outvoted")
            self.now = self.before
        self.refused = None
        self.before = copy.deepcopy(self.now)
        if t > self.now.time:
            self.now.interval = t - self.now.time
        self.now.time = t
        return True

    def h(self, k):
        k = min(max(k, 0), self.steps - 1)
        return self.time[k + 1] - self.time[k]

    def a(self, k):
        return min(0.005, 0.01 * self.h(k), 0.01 * self.h(k - 1))

    def has_reached(self, k, t):
        return t + self.a(k) >= self.time[k]

    def follow(self, t, x):
        now = self.now
        k = 0
        if now.sampled:
            last, then = now.sampled
            k = last if abs(t - self.time[last]) < self.time[last] - then else last + 1
        if self.has_reached(self.steps, t) or k == self.steps or not self.has_reached(k, t):
            return
        if now.sampled and k == now.sampled[0]:
            self.seen.add("due again")
        while k + 1 < self.steps and self.has_reached(k + 1, t):
            self.seen.add("skipped")
            now.d[k] = self.predicted(k)
            now.u[k] = now.command
            k += 1
        d = None if x is None else self.deviation(k, t, x)
        if d is None or not self.is_plausible(k, d):
            self.seen.add("missing" if d is None else "implausible")
            d = self.predicted(k)
        now.d[k] = d
        now.u[k] = now.command = self.clipped([self.demand(k, i) for i in range(self.m)])
        now.sampled = k, t

    def demand(self, k, i):
        s = self.vnom[k][i]
        first = self.m * self.n * k * (k + 1) // 2 + i * (k + 1) * self.n
        for knot in range(k + 1):
            for j in range(self.n):
                s += self.gain[first + knot * self.n + j] * self.now.d[knot][j]
        return s if math.isfinite(s) else self.vnom[k][i]

    def from_nominal(self, k, t, x):
        result = []
        for j in range(self.n):
            slope = (self.xbar[k + 1][j] - self.xbar[k][j]) / self.h(k)
            bend = 0.0
            if k:
                earlier = (self.xbar[k][j] - self.xbar[k - 1][j]) / self.h(k - 1)
                bend = (slope - earlier) / (self.h(k - 1) + self.h(k))
            since = t - self.time[k]
            result.append(x[j] - (self.xbar[k][j] + since * (slope + bend * (since - self.h(k)))))
        return result

    def deviation(self, k, t, x):
        lateness = t - self.time[k]
        if lateness <= self.a(k):
            return [x[j] - self.xbar[k][j] for j in range(self.n)]
        e = self.from_nominal(k, t, x)
        then, earlier = self.now.sample or (math.inf, None)
        is_recent = 0 < self.time[k] - then <= self.h(k - 1) + self.a(k)
        earlier = self.from_nominal(k, then, earlier) if is_recent else None
        helps = is_recent and self.is_plausible(k, earlier)
        if lateness > 0.5 * self.h(k):
            self.seen.add("too late")
            if not (helps and t - then <= self.h(k)):
                return None
        self.seen.add("interpolated" if helps else "late alone")
        if not helps:
            return e
        return [e[j] - lateness / (t - then) * (e[j] - earlier[j]) for j in range(self.n)]

    def is_plausible(self, k, d):
        bounds = self.envl[k * self.n : (k + 1) * self.n]
        is_within = all(row[0] <= value <= row[3] for row, value in zip(bounds, d, strict=False))
        return is_within and all(map(math.isfinite, d))

    def predicted(self, k):
        if not self.pred:
            return self.now.d[k - 1] if k else [0.0] * self.n
        known = []
        for knot in reversed(range(k)):
            known += self.now.d[knot]
            known += [u - v for u, v in zip(self.now.u[knot], self.vnom[knot], strict=True)]
        result = []
        for total, *weights in self.pred[k * self.n : (k + 1) * self.n]:
            for weight, value in zip(weights, known, strict=False):
                total += weight * value
            result.append(total if math.isfinite(total) else 0.0)
        return result
