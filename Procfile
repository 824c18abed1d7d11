server: qsat serve --no-flower --port ${QSAT_PORT:-7379}
worker: qsat worker --wait
flower: qsat flower --wait --port ${FLOWER_PORT:-5555}
