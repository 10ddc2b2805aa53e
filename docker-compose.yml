# Set ASM_DB_PASSWORD first, in the environment or in a file named .env. See docs/service.md.
services:
  db:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: asm
      POSTGRES_DB: asm
      POSTGRES_PASSWORD: ${ASM_DB_PASSWORD:?set ASM_DB_PASSWORD to a password for the database}
    command:
      - postgres
      # A load then skips the write-ahead log and is synced at commit. This rules out replicas.
      - --wal_level=minimal
      - --max_wal_senders=0
      - --max_wal_size=4GB
      - --shared_buffers=512MB
      - --maintenance_work_mem=256MB
      - --work_mem=32MB
      - --max_locks_per_transaction=1024
      - --random_page_cost=1.1
      - --jit=off
    shm_size: 1gb
    ports:
      - "127.0.0.1:${ASM_DB_PORT:-5432}:5432"
    volumes:
      - db:/var/lib/postgresql
    healthcheck:
      # Over TCP, since the server that the image runs while it sets up listens only on a socket.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=asm", "--dbname=asm"]
      interval: 5s
      timeout: 5s
      retries: 24

  asm:
    profiles: [tools]
    build:
      context: .
      target: asm
    init: true
    user: ${ASM_USER:-1000:1000}
    environment:
      ASM_DB_URL: postgresql://asm@db/asm
      PGPASSWORD: ${ASM_DB_PASSWORD:?set ASM_DB_PASSWORD to a password for the database}
    volumes:
      - ${ASM_FOLDER:-.}:/work
    depends_on:
      db:
        condition: service_healthy

  test:
    profiles: [tools]
    build:
      context: .
      target: test
    init: true
    environment:
      ASM_TEST_DB_URL: postgresql://asm@db/asm
      PGPASSWORD: ${ASM_DB_PASSWORD:?set ASM_DB_PASSWORD to a password for the database}
    depends_on:
      db:
        condition: service_healthy

volumes:
  db:
