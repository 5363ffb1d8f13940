# POSTGRES_PASSWORD=your-own-secret docker compose up
services:
  postgres:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: dansru
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password and set POSTGRES_PASSWORD}
    volumes:
      - catalogue:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=dansru]
      interval: 2s
      retries: 30
    restart: unless-stopped

  dansru:
    build: .
    # The demo is loaded only while the store has no database.
    command: [demo, --host=0.0.0.0, --z3950-port=2100, "--store=postgresql://dansru@postgres/dansru"]
    environment:
      DANSRU_STORE: postgresql://dansru@postgres/dansru
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password and set POSTGRES_PASSWORD}
      # To follow a library system by OAI-PMH (docs/harvesting.md), write `serve` for `demo` above, and:
      # DANSRU_HARVEST: '[{"url": "https://library.example/cgi-bin/koha/oai.pl", "every": "10m"}]'
    ports:
      - 127.0.0.1:8000:8000
      - 127.0.0.1:2100:2100
    depends_on:
      postgres:
        condition: service_healthy
    stop_grace_period: 20s
    restart: unless-stopped

volumes:
  catalogue: {}
