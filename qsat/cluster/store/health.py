"""What the server says about itself."""

from qsat.cluster.store.connection import Redis, memory_share

RUN_ID = "return string.match(redis.call('INFO', 'server'), 'run_id:(%w+)')"


class Health:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def run_id(self) -> str:
        """Redis draws a new one whenever it starts."""
        return str(self._server.eval(RUN_ID, 0).decode())

    def is_full(self) -> bool:
        return memory_share(self._server) > 0.99

    def evicts(self) -> bool:
        """Whether it drops keys when it is full, and answers with them."""
        memory = self._server.info("memory")
        return bool(memory.get("maxmemory")) and memory.get("maxmemory_policy") != "noeviction"
