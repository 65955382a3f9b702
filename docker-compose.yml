# Written by `pipage compose`. Start it with `docker compose up`; relative paths start at this file's folder.
# The coordinator is root only until it has seen who owns that folder. It then writes the run as that user.
x-common: &common
  image: pipage:0.5.0
  pull_policy: never
  entrypoint: ["python", "-P", "-m", "pipage.launcher.container"]
  init: true
  read_only: true
  tmpfs: ["/tmp"]
  cap_drop: ["ALL"]
  security_opt: ["no-new-privileges:true"]
x-agent: &agent
  <<: *common
  depends_on: ["coordinator"]
  restart: on-failure:3
  volumes: ["key:/key:ro"]
services:
  coordinator:
    <<: *common
    build: .
    command: ["coordinator", "harvesting", "--bind=0.0.0.0", "--key=/key/pipage.key"]
    user: '0'
    cap_add: ["CHOWN", "KILL", "SETGID", "SETUID"]
    volumes: ["key:/key", "./runs:/work/runs", ".:/host/project:ro"]
  agent-1:
    <<: *agent
    command: ["agent", "--coordinator=coordinator", "--key=/key/pipage.key", "--name=1"]
  agent-2:
    <<: *agent
    command: ["agent", "--coordinator=coordinator", "--key=/key/pipage.key", "--name=2"]
  agent-3:
    <<: *agent
    command: ["agent", "--coordinator=coordinator", "--key=/key/pipage.key", "--name=3"]
  agent-4:
    <<: *agent
    command: ["agent", "--coordinator=coordinator", "--key=/key/pipage.key", "--name=4"]
networks:
  default:
    internal: true
volumes:
  key: {}
