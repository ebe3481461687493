# From the repository's root: docker build -f deploy/Dockerfile -t sni-edge .
# A release replaces this first stage with its verified binary: --build-context build=DIR, with DIR/build/dist/sni-edge.
FROM node:22-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json ./
COPY scripts/*.mjs scripts/
RUN node scripts/setup.mjs
COPY . .
RUN npm run build

FROM debian:bookworm-slim
COPY --from=build /build/dist/sni-edge /usr/local/bin/sni-edge
RUN install -d -o 65532 -g 65532 /etc/sni-edge
USER 65532:65532
WORKDIR /etc/sni-edge
ENV SNI_EDGE_CONFIG=/etc/sni-edge/config.yaml
EXPOSE 443
HEALTHCHECK CMD ["sni-edge", "status"]
ENTRYPOINT ["sni-edge"]
CMD ["run", "--no-tui"]
