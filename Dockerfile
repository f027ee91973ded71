# Debian 13 or later, or any Debian that already has Node.js 20.19 or later and npm, such as node:22-slim.
ARG BASE=docker.io/library/debian:13-slim

FROM ${BASE} AS runtime
RUN apt-get update \
    && apt-get install -y --no-install-recommends iproute2 $(command -v node >/dev/null || echo nodejs) \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/*

FROM runtime AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev $(command -v npm >/dev/null || echo npm)
WORKDIR /src
COPY . .
# The image holds what the package holds, with the dependency versions of the lock file.
RUN npm ci \
    && npm pack --ignore-scripts \
    && mkdir /opt/tcrtp \
    && tar -xzf tcrtp-*.tgz -C /opt/tcrtp --strip-components=1 \
    && npm prune --omit=dev --ignore-scripts \
    && cp -a build node_modules /opt/tcrtp \
    && chmod +x /opt/tcrtp/dist/cli/main.js

FROM runtime
COPY --from=build /opt/tcrtp /opt/tcrtp
RUN ln -s /opt/tcrtp/dist/cli/main.js /usr/local/bin/tcrtp
# It stays root, since Docker passes added capabilities to no other user. Drop all but NET_ADMIN, NET_RAW and SYS_NICE.
VOLUME /var/lib/tcrtp
HEALTHCHECK --interval=15s --timeout=5s --start-period=15s \
    CMD ["node", "-e", "fetch('http://127.0.0.1:4170/healthz', { signal: AbortSignal.timeout(4000) }).then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["tcrtp"]
CMD ["run", "--config", "/etc/tcrtp/tcrtp.yaml"]
