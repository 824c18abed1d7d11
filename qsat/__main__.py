from qsat.cli.main import run

run()
