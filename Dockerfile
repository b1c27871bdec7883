FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/leasewise
WORKDIR /source
COPY requirements/runtime.txt ./
RUN /opt/leasewise/bin/pip install --no-cache-dir --require-hashes --requirement runtime.txt
COPY pyproject.toml README.md ./
COPY app app
COPY migrations migrations
RUN /opt/leasewise/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home leasewise && install -d -o leasewise /data
COPY --from=build /opt/leasewise /opt/leasewise
ENV PATH=/opt/leasewise/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
# Without LEASEWISE_DATABASE_URL, the SQLite file lands here.
WORKDIR /data
VOLUME /data
EXPOSE 8000
# The empty ProxyHandler keeps `http_proxy` out of it.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "from urllib.request import *; build_opener(ProxyHandler({})).open('http://127.0.0.1:8000/readyz', timeout=4)"]
CMD ["leasewise", "serve", "--host", "0.0.0.0"]
