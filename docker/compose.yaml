# Neo4j, and kgbuild pointed at it. docs/how-to/neo4j.md has the steps.
name: kgbuild

services:
  neo4j:
    image: neo4j:5.26-community
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    # The image reads each as a setting: _ stands for a dot, and __ for an underscore.
    environment:
      NEO4J_AUTH: "neo4j/${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to 8 or more letters and digits}"
      # The image holds APOC, so nothing is downloaded. Add the procedures of any other plugin to the allow-list.
      NEO4J_PLUGINS: '["apoc"]'
      NEO4J_dbms_security_procedures_allowlist: &schema-procedures
        "apoc.any.property,apoc.meta.data,apoc.meta.graph,apoc.meta.schema,apoc.schema.nodes,apoc.schema.properties.distinct"
      NEO4J_dbms_security_procedures_unrestricted: *schema-procedures
      NEO4J_server_default__advertised__address: "127.0.0.1"
      NEO4J_server_memory_heap_max__size: "2g"
      NEO4J_server_memory_pagecache_size: "1g"
      NEO4J_dbms_security_allow__csv__import__from__file__urls: "false"
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      # Neo4j Browser calls analytics sites even with telemetry off, unless the page's policy forbids it.
      NEO4J_dbms_security_http__static__content__security__policy__header: >-
        default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; base-uri 'none';
        object-src 'none'; frame-ancestors 'none'; connect-src 'self' ws://127.0.0.1:7687
    volumes:
      - neo4j-data:/data
    healthcheck:
      # Neo4j opens its HTTP port last.
      test: ["CMD", "wget", "--quiet", "--output-document=/dev/null", "http://127.0.0.1:7474"]
      interval: 5s
      retries: 60

  kgbuild:
    # A command, not a daemon: the profile keeps it out of `up`, and `run kgbuild ...` starts it.
    profiles: [command]
    build:
      context: ..
      dockerfile: docker/Dockerfile
    user: "${KGBUILD_USER:-1000:1000}"
    environment:
      NEO4J_URI: "bolt://neo4j:7687"
      NEO4J_USERNAME: "neo4j"
      NEO4J_PASSWORD: "${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to 8 or more letters and digits}"
    volumes:
      - type: bind
        source: "${KGBUILD_DATA:?Set KGBUILD_DATA to the full path of the folder that holds your records}"
        target: /data
    depends_on:
      neo4j:
        condition: service_healthy

volumes:
  neo4j-data:
