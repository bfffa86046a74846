FROM python:3.11.9-slim-bookworm

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY etc /src/etc
COPY nwcd /src/nwcd
RUN python -m venv /opt/nwcd \
    && /opt/nwcd/bin/pip install --no-cache-dir -c /src/constraints.txt /src \
    && useradd --system --uid 10001 --home-dir /var/lib/nwcd nwcd \
    && install -d -o nwcd -g nwcd /var/lib/nwcd

ENV PATH=/opt/nwcd/bin:$PATH \
    NWCD_ROOT=/var/lib/nwcd \
    NUMBA_CACHE_DIR=/var/lib/nwcd/.cache/numba \
    MPLCONFIGDIR=/var/lib/nwcd/.cache/matplotlib
USER 10001
WORKDIR /var/lib/nwcd
VOLUME /var/lib/nwcd

# A degraded daemon (exit status 1) is alive, and a restart would not help it.
HEALTHCHECK --interval=1m --start-period=2m CMD nwcd status > /dev/null; test $? -le 1
# No shell stands between, so the daemon itself gets SIGTERM and SIGHUP.
ENTRYPOINT ["nwcd"]
CMD ["run"]
