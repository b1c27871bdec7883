name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # Debian, like the service's own image. Ubuntu packages Chromium only as a snap.
    container:
      image: python:3.11-bookworm
      # An init process reaps the servers that the fault tests kill.
      options: --init --shm-size=1g
    env:
      LANG: C.UTF-8 # PostgreSQL takes its encoding from the locale in which it is installed.
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      # A service container would not do: the tests also run initdb, pg_ctl and pg_dump themselves.
      - name: Install PostgreSQL, PgBouncer and Chromium
        env:
          DEBIAN_FRONTEND: noninteractive
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends postgresql pgbouncer chromium fonts-dejavu-core
          service postgresql start

      # The tests reach PostgreSQL over its local socket, as the role that has their user's name.
      - name: Add an unprivileged user
        run: |
          useradd --create-home tester
          chown -R tester: .
          runuser -u postgres -- createuser --superuser tester

      - name: Lint and test
        run: runuser -u tester -- .ci/run
