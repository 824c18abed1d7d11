"""Ways to spoil what a server keeps: the ends of its files, and a formula in its memory."""

import json
import os
from array import array

from qsat.cluster.protocol.packing import pack


def spoil_tail(rng, path, synced):
    """What follows `synced` is lost, or from some point on is missing, zeros or garbage."""
    size = path.stat().st_size
    os.truncate(path, whole := rng.choice((synced, *3 * [rng.randrange(synced, size)])))
    with path.open("ab") as file:
        file.write(rng.choice((b"", b"", bytes(size - whole), rng.randbytes(size - whole))))


def _flip_a_bit(rng, server, key):
    index = rng.randrange(server.llen(key))
    piece = bytearray(server.lindex(key, index))
    piece[rng.randrange(len(piece))] ^= 1 << rng.randrange(8)
    server.lset(key, index, bytes(piece))


def _cut_short(rng, server, key):
    piece = server.lindex(key, -1)
    server.lset(key, -1, piece[: rng.randrange(len(piece))])


def _lose_a_piece(rng, server, key):
    rng.choice((server.lpop, server.rpop))(key)


def _delete(rng, server, key):
    server.unlink(key)


def _forge(rng, server, key):
    """It stays well formed, and would refute any formula if it were believed."""
    header = json.loads(server.lindex(key, 0)) | {"literals": 4}
    contradiction = pack(array("i", [1, 0, -1, 0]).tobytes())
    server.pipeline().unlink(key).rpush(key, json.dumps(header), contradiction).execute()


def spoil_formula(rng, server, key):
    rng.choice((_flip_a_bit, _cut_short, _lose_a_piece, _delete, _forge))(rng, server, key)
