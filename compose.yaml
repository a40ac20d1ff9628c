# A server to try sketchnn on.  It is reached only from this machine.
#
#   docker compose up --wait
#   docker compose exec postgres psql -U postgres -f /first_search.sql
services:
  postgres:
    build:
      context: .
      dockerfile: packaging/Dockerfile
      args:
        PG_MAJOR: ${PG_MAJOR:-18}
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-sketchnn}
    ports:
      - 127.0.0.1:${PGPORT:-5432}:5432
    shm_size: 1gb
    volumes:
      - ./examples/first_search.sql:/first_search.sql:ro
    healthcheck:
      # By TCP, since the server that initializes the data listens only on a socket.
      test: pg_isready --host 127.0.0.1
      interval: 1s
      retries: 60
