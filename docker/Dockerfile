# From the repository's root:  docker build --file docker/Dockerfile --tag kgbuild .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY kgbuild kgbuild
COPY cypher cypher
COPY loaders loaders
RUN python -m venv /opt/kgbuild && /opt/kgbuild/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/kgbuild /opt/kgbuild
RUN useradd --uid 1000 --user-group kgbuild && install --directory --owner kgbuild --group kgbuild /data
# All that kgbuild writes goes under /data, so the image also runs as whichever user owns the folder mounted there.
ENV PATH=/opt/kgbuild/bin:$PATH \
    HOME=/data/.kgbuild \
    NUMBA_CACHE_DIR=/data/.kgbuild/numba
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["kgbuild"]
CMD ["--help"]
