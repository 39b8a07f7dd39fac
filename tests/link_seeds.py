"""Seeds for the link's fuzz target, in the form that flight/c/fuzz_link.c describes."""

import struct
from dataclasses import replace

import numpy as np

from progress_tables import navigation

FIRST_COPY, SECOND_COPY, ACTIVE = 32, 64, 128  # what a record's mode byte can upset


def request(message, upsets=0):
    return struct.pack(">BH", 3 | upsets, len(message)) + message


def activations_and_upsets(table):
    """Each form of ACTIVATE in and out of flight, and damage to each copy of the table."""
    data = bytes(replace(table, test_calls=None))
    upload = [b"\2" + struct.pack(">I", i) + data[i : i + 500] for i in range(0, len(data), 500)]
    t, x = table.times[0], table.nominal_states[0]
    state = b"\7" + struct.pack(f">{2 + len(x)}d", t, 3, *x)
    no_time = b"\7" + struct.pack(f">{2 + len(x)}d", np.nan, 3, *x)
    vectors = b"\6" + struct.pack(">10d", *navigation(np.random.default_rng(0), [t])[0])
    activate, reset, reboot = b"\3", b"\4", b"\x71"

    records = [request(each) for each in (state, vectors, reset, *upload, activate + b"\1")]
    records += [request(no_time, ACTIVE), request(state)]
    records += [request(activate + body) for body in (b"\0", b"\1", b"\2", b"\1\1", b"")]
    records += [request(each) for each in (*upload, activate, reset, state)]
    for upsets in (ACTIVE, FIRST_COPY, SECOND_COPY):
        records += [request(state, upsets), request(vectors, ACTIVE), request(reboot, FIRST_COPY)]
    records += [request(state, FIRST_COPY | SECOND_COPY | ACTIVE), request(reset)]
    return b"".join(records)
