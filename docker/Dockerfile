# From the project's root: docker build -f docker/Dockerfile -t qsat .
FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /src/
COPY qsat /src/qsat
RUN pip install --no-cache-dir /src \
    && useradd --create-home qsat \
    && install -d -o qsat /data /config

USER qsat
WORKDIR /home/qsat
ENV XDG_CONFIG_HOME=/config
# Compile the kernel now. The code suits any processor of this family.
RUN python -c "import qsat; qsat.solve([[1]])" \
    && python -c "from qsat.engines.cdcl.cuber import prepare_lookahead; prepare_lookahead()"

ENTRYPOINT ["qsat"]
CMD ["worker", "--wait"]
