FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY src ./src
RUN python -m venv /opt/dansru && /opt/dansru/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home dansru && install -d -o dansru /data
COPY --from=build /opt/dansru /opt/dansru
ENV PATH=/opt/dansru/bin:$PATH DANSRU_STORE=/data/dansru.db
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000 2100
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8000/-/health')"]
ENTRYPOINT ["dansru"]
CMD ["serve", "--host", "0.0.0.0"]
