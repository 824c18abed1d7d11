"""What the server says about itself."""

from qsat.cluster.store.connection import MOST_MEMORY_SHARE, Redis, memory_share

RUN_ID = "return string.match(redis.call('INFO', 'server'), 'run_id:(%w+)')"


class Health:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def run_id(self) -> str:
        """Redis draws a new one whenever it starts."""
        return str(self._server.eval(RUN_ID, 0).decode())

    def is_full(self) -> bool:
        return memory_share(self._server) > 0.99

    def takes_no_jobs(self) -> bool:
        return memory_share(self._server) > MOST_MEMORY_SHARE

    def version(self) -> str:
        """As in "Redis 7.0.15"."""
        about = self._server.info("server")
        name = "valkey" if "valkey_version" in about else "redis"
        return f"{name.title()} {about[f'{name}_version']}"

    def is_replica(self) -> bool:
        return bool(self._server.info("replication")["role"] != "master")

    def appends(self) -> bool:
        """Whether it is set to save every change."""
        return bool(self._server.info("persistence")["aof_enabled"])

    def fails_to_save(self) -> bool:
        about = self._server.info("persistence")
        return "err" in (about["aof_last_write_status"], about["rdb_last_bgsave_status"])

    def evicts(self) -> bool:
        """Whether it drops keys when it is full, and answers with them."""
        memory = self._server.info("memory")
        return bool(memory.get("maxmemory")) and memory.get("maxmemory_policy") != "noeviction"
