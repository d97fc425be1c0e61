name: cascade

x-cascade: &cascade
  image: cascade-planner:local
  pull_policy: never
  init: true
  cap_drop: [ALL]
  environment:
    CASCADE_KAFKA: kafka:9092
    CASCADE_HOST: 0.0.0.0
    CASCADE_PORT: "8080"
    CASCADE_TOKEN_FILE: /secrets/token/token
  volumes:
    - token:/secrets/token:ro

x-service: &service
  <<: *cascade
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    topics: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz', timeout=5)"]
    interval: 15s
    timeout: 10s
    start_period: 2m

services:
  kafka:
    image: apache/kafka:4.3.2
    restart: unless-stopped
    environment:
      CLUSTER_ID: Y2FzY2FkZS1kZXYtMDAwMQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:9092,CONTROLLER://:9093,HOST://:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,HOST://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_MIN_ISR: "1"
    ports: ["127.0.0.1:9094:9094"]
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 15s
      timeout: 15s
      start_period: 1m

  # It also builds the image that the others use.
  secrets:
    image: cascade-planner:local
    pull_policy: build
    build: {context: ., dockerfile: infra/Dockerfile}
    command: [secret, /secrets/token/token, /secrets/grafana/password]
    restart: on-failure
    volumes:
      - token:/secrets/token
      - grafana-password:/secrets/grafana

  topics:
    <<: *cascade
    command: [topics]
    restart: on-failure
    depends_on:
      kafka: {condition: service_healthy}
      secrets: {condition: service_completed_successfully}

  ingest-demand:
    <<: *service
    command: [service, ingest-demand]
  ingest-tax:
    <<: *service
    command: [service, ingest-tax]
  ingest-prices:
    <<: *service
    command: [service, ingest-prices]
  ingest-master:
    <<: *service
    command: [service, ingest-master]
  enterprise:
    <<: *service
    command: [service, enterprise]
  disaggregator:
    <<: *service
    command: [service, disaggregator]
  campaigns:
    <<: *service
    command: [service, campaigns]
  scheduler:
    <<: *service
    command: [service, scheduler]
  publisher:
    <<: *service
    command: [service, publisher]
  web:
    <<: *service
    command: [service, web]
    ports: ["127.0.0.1:8080:8080"]

  example:
    <<: *cascade
    command: [send, /app/examples/pharma, --feed, master, --if-empty]
    restart: on-failure
    depends_on:
      ingest-master: {condition: service_healthy}

  prometheus:
    image: prom/prometheus:v2.53.4
    restart: unless-stopped
    depends_on:
      secrets: {condition: service_completed_successfully}
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./infra/prometheus:/etc/prometheus:ro
      - token:/secrets/token:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 15s

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on:
      prometheus: {condition: service_healthy}
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana/password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/cascade-dashboards/operations.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./infra/grafana:/etc/grafana/provisioning:ro
      - ./dashboards/json:/etc/cascade-dashboards:ro
      - grafana-password:/secrets/grafana:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 15s

volumes:
  kafka:
  token:
  grafana-password:
  prometheus:
  grafana:
