"""Flower, on loopback only: it has no login."""

from flower.app import Flower
from flower.options import options
from flower.urls import settings

from qsat.cluster.server import LOOPBACK, check_can_listen
from qsat.cluster.tasks import celery_app


class Dashboard:
    def __init__(self, url: str, port: int) -> None:
        check_can_listen(LOOPBACK, port)
        options.address, options.port = LOOPBACK, port
        options.tasks_columns = "name,state,args,result,received,runtime,worker"
        options.purge_offline_workers = 600
        self.address = f"http://{LOOPBACK}:{port}"
        self._flower = Flower(capp=celery_app(url), options=options, **settings)
        self._flower.start_http_server()

    def run(self) -> None:
        self._flower.start()
