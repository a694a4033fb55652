# From the top of the checkout: docker build -f deploy/Dockerfile -t headrace .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/headrace \
    && /opt/headrace/bin/pip install --no-cache-dir --constraint /source/requirements.lock /source

FROM python:3.11-slim-bookworm
RUN useradd --system --user-group --groups dialout headrace \
    && install -d -o headrace -g headrace -m 700 /var/lib/headrace
COPY --from=build /opt/headrace /opt/headrace
ENV PATH=/opt/headrace/bin:$PATH XDG_CACHE_HOME=/tmp
USER headrace
VOLUME /var/lib/headrace
EXPOSE 8080
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz', timeout=3)"]
ENTRYPOINT ["headrace"]
CMD ["run", "/etc/headrace/plant.toml", "--data", "/var/lib/headrace"]
