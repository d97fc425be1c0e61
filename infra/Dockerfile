FROM python:3.11.9-slim-bookworm

RUN useradd --uid 10001 --create-home cascade && install -d -o cascade /secrets/token /secrets/grafana
WORKDIR /app
COPY pyproject.toml constraints.txt README.md ./
COPY cli cli
COPY services services
COPY planning planning
COPY schemas/cascade_schemas schemas/cascade_schemas
COPY examples/pharma examples/pharma
RUN pip install --no-cache-dir --constraint constraints.txt .

USER 10001
EXPOSE 8080
ENTRYPOINT ["cascade"]
CMD ["--help"]
