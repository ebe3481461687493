# Put the routes in config/config.yaml beside this file, then: docker compose up -d
services:
  sni-edge:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    ports: ["443:443"]
    # The directory, because a mount of the file alone would not follow an editor's rename.
    volumes: ["./config:/etc/sni-edge"]
    read_only: true
    # For the control socket.
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    sysctls: { net.ipv4.ip_unprivileged_port_start: 0 }
    ulimits: { nofile: 524288 }
    # Longer than timeouts.drain.
    stop_grace_period: 40s
