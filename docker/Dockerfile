# Run `make build` first, or `make image` for both. BASE needs bash, and apt
# unless it has root certificates.
ARG BASE=debian:stable-slim
FROM $BASE

RUN [ -s /etc/ssl/certs/ca-certificates.crt ] || { apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*; } \
    && mkdir -p /var/lib/inssp && chown 10001:10001 /var/lib/inssp
COPY examples /usr/share/inssp/examples
COPY bin/inssp docker/healthcheck /usr/bin/

USER 10001:10001
WORKDIR /var/lib/inssp
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["healthcheck"]
ENTRYPOINT ["inssp"]
CMD ["run", "-c", "/etc/inssp/inssp.yaml"]
