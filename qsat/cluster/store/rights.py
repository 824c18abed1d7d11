"""The rights that qsat needs of a Redis account, and which of them an account lacks."""

from typing import Any

import redis

RULES = (
    "~qsat* &qsat* +@read +@write +@scripting +@pubsub +@transaction +@connection "
    "-@dangerous +info +time"
)
"""For ACL SETUSER. docs/lab.md gives the same."""

_KEY = "qsat:rights"
_EXAMPLES = {
    "": "INFO PING TIME",
    "{0}": "DEL EXISTS GET GETDEL HGETALL HLEN HVALS LLEN MGET PERSIST SCARD SMEMBERS SPOP "
    "SRANDMEMBER SUBSCRIBE UNLINK UNSUBSCRIBE XLEN ZCARD",
    "{0} 0": "APPEND BRPOP EXPIRE HDEL HEXISTS HGET HMGET LINDEX LPUSH PEXPIRE PUBLISH RPUSH SADD "
    "SET SISMEMBER SREM XDEL ZREM ZSCORE",
    "{0} 0 0": "HINCRBY HSET HSETNX LRANGE LTRIM XRANGE XREVRANGE ZADD ZRANGE ZRANGEBYSCORE",
    "{0} {0}": "RENAME",
    "{0} * 0 0": "XADD",
    "0 0": "EVAL EVALSHA",
    "LOAD 0": "SCRIPT",
}
"""The commands that the store and Celery send, by arguments that fit them."""
_QUEUED = {
    command: arguments for arguments, commands in _EXAMPLES.items() for command in commands.split()
}
_TRANSACTION = (f"WATCH {_KEY}", "UNWATCH", "MULTI", "EXEC")
COMMANDS = frozenset([*_QUEUED, *(line.split()[0] for line in _TRANSACTION)])

_KEYS = (_KEY, "qsat:job:0:record", "qsat:celery:binding:0", "qsat.worker", "qsat@worker")
_CHANNELS = (_KEY, "qsat:bell:scheduler", "qsat:celery:0:qsat.events")


def missing_rights(pool: redis.ConnectionPool) -> list[str]:
    """As ACL rules. The server is asked without running anything: it checks what MULTI queues."""
    connection: Any = pool.connection_class(**pool.connection_kwargs)
    try:
        refusals = [rule for line in _TRANSACTION for rule in _refused(connection, [line])]
        if not {"+multi", "+exec"} & set(refusals):
            lines = [f"{command} {words.format(_KEY)}" for command, words in _QUEUED.items()]
            lines += [f"SET {key} 0" for key in _KEYS] + [f"GET {key}" for key in _KEYS]
            lines += [f"PUBLISH {channel} 0" for channel in _CHANNELS]
            connection.send_command("MULTI")
            connection.read_response()
            refusals += _refused(connection, lines)
        return list(dict.fromkeys(refusals))
    finally:
        connection.disconnect()


def is_denial(error: Exception) -> bool:
    """From inside a script, each version of Redis says it in its own way."""
    signs = ("NOPERM", "ACL failure", "The user executing the script")
    denied = isinstance(error, redis.exceptions.NoPermissionError)
    return denied or any(sign in str(error) for sign in signs)


def _refused(connection: Any, lines: list[str]) -> list[str]:
    packed = connection.pack_commands([line.split() for line in lines])
    connection.send_packed_command(packed, check_health=False)
    rules = []
    for line in lines:
        try:
            connection.read_response()
        except redis.ResponseError as error:
            if is_denial(error):
                rules.append(_rule_for(line, str(error)))
    return rules


def _rule_for(line: str, refusal: str) -> str:
    if "to run the" in refusal:
        return f"+{line.split()[0].lower()}"
    return "&qsat*" if "channel" in refusal.partition("to access")[2] else "~qsat*"
