# pyPublicDecompWT has no wheel for Arm, so this stage has a compiler. The image itself has none.
FROM python:3.11.9-slim-bookworm AS build

RUN apt-get update && apt-get install -y --no-install-recommends build-essential
COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY etc /src/etc
COPY nwcd /src/nwcd
RUN python -m venv /opt/nwcd \
    && /opt/nwcd/bin/pip install --no-cache-dir -c /src/constraints.txt /src

FROM python:3.11.9-slim-bookworm

COPY --from=build /opt/nwcd /opt/nwcd
RUN useradd --system --uid 10001 --home-dir /var/lib/nwcd nwcd \
    && install -d -o nwcd -g nwcd /var/lib/nwcd /var/cache/nwcd

# The kernels lie outside the volume, where an older image's would hide them.
ENV PATH=/opt/nwcd/bin:$PATH \
    NWCD_ROOT=/var/lib/nwcd \
    NUMBA_CACHE_DIR=/var/cache/nwcd/numba \
    MPLCONFIGDIR=/var/lib/nwcd/.cache/matplotlib
USER 10001
WORKDIR /var/lib/nwcd
ARG SATELLITE=MSG3
RUN nwcd compile --satellite "$SATELLITE"
VOLUME /var/lib/nwcd

# A degraded daemon (exit status 1) is alive, and a restart would not help it.
HEALTHCHECK --interval=1m --start-period=2m CMD nwcd status > /dev/null; test $? -le 1
# No shell stands between, so the daemon itself gets SIGTERM and SIGHUP.
ENTRYPOINT ["nwcd"]
CMD ["run"]
