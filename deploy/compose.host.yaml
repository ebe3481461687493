# As compose.yaml, but on the host's network, where the router sees its clients' own addresses:
# docker compose -f compose.host.yaml up -d
services:
  sni-edge:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    network_mode: host
    # Docker gives an added capability only to root, and cannot open low ports to others on the host's network.
    user: "0:0"
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]
    security_opt: ["no-new-privileges:true"]
    volumes: ["./config:/etc/sni-edge"]
    read_only: true
    tmpfs: [/tmp]
    ulimits: { nofile: 524288 }
    stop_grace_period: 40s
