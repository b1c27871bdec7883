# On the first `docker compose up`, the service prints a tenant's key, unless LEASEWISE_ADMIN_KEY is set.
name: leasewise

services:
  leasewise:
    build: .
    environment:
      LEASEWISE_DATABASE_URL: postgresql://leasewise@database/leasewise
      # Apart from the URL, so that the password needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:-leasewise}
      LEASEWISE_ADMIN_KEY: ${LEASEWISE_ADMIN_KEY:-}
      LEASEWISE_WEBHOOK_NETWORKS: ${LEASEWISE_WEBHOOK_NETWORKS:-}
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped
    stop_grace_period: 30s

  # It publishes no port, so only the service reaches it.
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: leasewise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-leasewise}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that runs during first set-up listens on its socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=leasewise"]
      interval: 2s
      timeout: 3s
      retries: 30
    restart: unless-stopped

volumes:
  database:
