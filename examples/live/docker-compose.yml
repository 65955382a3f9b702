# Three cameras, each in a container of its own. Start them with `docker compose up` in this folder.
# The first to start makes the team's key in a volume, which `docker compose down --volumes` discards.
x-camera: &camera
  build: ../..
  entrypoint: ["python", "/example/camera.py", "--bind=udp://0.0.0.0:7001", "--key=/key/pipage.key"]
  volumes: ["key:/key", "./camera.py:/example/camera.py:ro"]
  init: true
  stop_signal: SIGINT
  read_only: true
  cap_drop: ["ALL"]
  security_opt: ["no-new-privileges:true"]
services:
  north:
    <<: *camera
    command: ["north", "--neighbours", "udp://south:7001", "udp://east:7001"]
  south:
    <<: *camera
    command: ["south", "--neighbours", "udp://north:7001", "udp://east:7001"]
  east:
    <<: *camera
    command: ["east", "--neighbours", "udp://north:7001", "udp://south:7001"]
networks:
  default:
    internal: true
volumes:
  key: {}
