"""The ledger's table gives back what was written, or says that it is lost."""

import random

import pytest

from vkgate.runtime.payloads.hand_overs import table


class File:
    def __init__(self):
        self.data = bytearray(table.SIZE)

    def read(self, offset, size):
        return bytes(self.data[offset : offset + size])

    def write(self, offset, data):
        assert offset + len(data) <= table.SIZE
        self.data[offset : offset + len(data)] = data


@pytest.mark.parametrize("seed", range(3))
def test_two_users_of_a_crowded_table_never_read_an_old_or_a_wrong_string(seed):
    choose, file, written = random.Random(seed), File(), {}
    users, sets, kept = [table.Table(file, 0), table.Table(file, 0)], range(table.SETS - 4, table.SETS), 0
    for step in range(1, 3000):
        user, key = choose.choice(users), (1, choose.randrange(40))
        user.time = step * choose.choice([10**6, 10**9])
        user.doubt_places()
        if (dice := choose.random()) < 0.3:
            written[key] = choose.randbytes(choose.choice([9, 9, 5000]))
            user.write(sets, key, written[key])
        elif dice < 0.35:
            user.drop(sets, key)
            written.pop(key, None)
        else:
            found = user.read(sets, key)
            assert found in (written.get(key), table.LOST, None)
            kept += bool(found)
    assert kept > 300


def test_the_string_that_was_used_longest_ago_is_displaced_and_known_to_be_lost():
    user, sets = table.Table(File(), 0), range(1)
    for number in range(table.WAYS + 1):
        user.time += 10**9
        user.write(sets, (number,), b"kept")
        user.read(sets, (0,))
    assert [user.read(sets, (number,)) for number in (0, 1, 2, 99)] == [b"kept", table.LOST, b"kept", None]


def test_a_damaged_string_is_lost():
    user = table.Table(file := File(), 0)
    user.write(range(1), (1,), b"some text")
    file.data[file.data.index(b"some text")] ^= 1
    assert user.read(range(1), (1,)) == table.LOST
