# Build from the repository's root: docker build -f deploy/Dockerfile .
FROM python:3.11-slim
COPY pyproject.toml README.md /source/
COPY gdr_core /source/gdr_core
COPY backend /source/backend
COPY label_config /source/label_config
RUN pip install --no-cache-dir /source && rm -r /source \
    && useradd --create-home --uid 1000 gdr && install -d -o gdr /workspaces
USER gdr
WORKDIR /workspaces
# Inside a container, loopback could not be reached from any other.
ENV GDR_HOST=0.0.0.0 PYTHONUNBUFFERED=1
EXPOSE 9090
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9090/health')"]
ENTRYPOINT ["gdr"]
CMD ["--help"]
