# Label Studio on PostgreSQL, with the backend beside it. docs/deployment.md gives the steps.
name: gdr
services:
  database:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-U", "postgres"]
      interval: 5s

  label-studio:
    image: heartexlabs/label-studio:1.23.2
    restart: unless-stopped
    depends_on:
      database:
        condition: service_healthy
    ports:
      - 127.0.0.1:8080:8080
    environment:
      DJANGO_DB: default
      POSTGRE_HOST: database
      POSTGRE_PORT: "5432"
      POSTGRE_NAME: postgres
      POSTGRE_USER: postgres
      POSTGRE_PASSWORD: ${POSTGRES_PASSWORD}
      COLLECT_ANALYTICS: "false"
      # Docker hands its own proxy settings to every container.
      NO_PROXY: backend.internal
      no_proxy: backend.internal
      # The backend has a private address, which Label Studio otherwise refuses to call.
      ML_BLOCK_LOCAL_IP: "false"
      SSRF_PROTECTION_ENABLED: "false"
    volumes:
      - label-studio:/label-studio/data

  backend:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    depends_on:
      - label-studio
    command: ["serve", "repair"]
    stop_grace_period: 1m
    networks:
      default:
        # Label Studio refuses a webhook whose host name has no dot.
        aliases: [backend.internal]
    environment:
      LABEL_STUDIO_URL: http://label-studio:8080
      LABEL_STUDIO_API_KEY: ${LABEL_STUDIO_API_KEY:-}
      GDR_BACKEND_URL: http://backend.internal:9090
      NO_PROXY: label-studio
      no_proxy: label-studio
      GDR_SECRET: ${GDR_SECRET:-}
      GDR_DB_PASSWORD: ${GDR_DB_PASSWORD:-}
    volumes:
      - workspaces:/workspaces
      - ${GDR_DATA:-.}:/data

volumes:
  database:
  label-studio:
  workspaces:
