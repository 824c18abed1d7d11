"""Flower. It only shows: nothing can be changed through it."""

import tornado.web
from flower.app import Flower
from flower.options import options
from flower.urls import handlers, settings
from flower.views.monitor import Metrics

from qsat.cluster.server import check_can_listen
from qsat.cluster.tasks import celery_app


class Dashboard:
    def __init__(self, url: str, port: int, bind: str, login: str | None) -> None:
        check_can_listen(bind, port)
        options.address, options.port, options.read_only = bind, port, True
        options.basic_auth = [login] if login else []
        options.tasks_columns = "name,state,args,result,received,runtime,worker"
        options.purge_offline_workers = 600
        handlers.insert(0, ("/metrics", _GuardedMetrics))
        self.address = f"http://{f'[{bind}]' if ':' in bind else bind}:{port}"
        self._flower = Flower(capp=celery_app(url), options=options, **settings)
        self._flower.start_http_server()

    def run(self) -> None:
        self._flower.start()


class _GuardedMetrics(Metrics):
    """Flower leaves its own open, login or not."""

    get = tornado.web.authenticated(Metrics.get)
