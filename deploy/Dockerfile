# From the repository's root: docker build -f deploy/Dockerfile -t horizon-guard .
FROM rust:1.95-slim-bookworm AS build
WORKDIR /build
COPY . .
RUN cargo build --profile dist --locked && mkdir data

FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /build/target/dist/horizon-guard /usr/local/bin/horizon-guard
COPY --from=build --chown=65532:65532 /build/data /data
# These are beyond loopback, so `serve` starts only with --require-key or --allow-anonymous.
ENV HORIZON_GUARD_LISTEN=0.0.0.0:8800 \
    HORIZON_GUARD_ADMIN_LISTEN=0.0.0.0:8801 \
    HORIZON_GUARD_DATA_DIR=/data \
    HORIZON_GUARD_LOG_FORMAT=json
USER 65532:65532
VOLUME /data
EXPOSE 8800 8801 8802
ENTRYPOINT ["/usr/local/bin/horizon-guard"]
CMD ["serve"]
