# docker build --tag crrlens .
# docker run --publish 127.0.0.1:8501:8501 --volume crrlens:/data --read-only --tmpfs /tmp crrlens
# See docs/deployment.md.

FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/crrlens \
    && /opt/crrlens/bin/pip install --no-cache-dir --constraint /src/requirements.lock "/src[login]"

FROM python:3.11-slim
COPY --from=build /opt/crrlens /opt/crrlens
RUN install --directory --owner 10001 --group 10001 --mode 700 /data
ENV PATH=/opt/crrlens/bin:$PATH
ENV CRRLENS_HOME=/data
ENV HOME=/data
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8501, timeout=8); c.request('GET', '/_stcore/health'); assert c.getresponse().status == 200"]
ENTRYPOINT ["crrlens"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8501", "--no-browser"]
