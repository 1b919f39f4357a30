# Build in the unpacked release archive, whose `fedbridge` is static and has its TLS roots built in:
#   docker build -f server/Dockerfile -t fedbridge .
# or, with no Docker engine, server/build-image.
# Settings and keys never enter the image. Mount their folder at /etc/fedbridge, as docs/guides/server.md shows.
FROM scratch
COPY fedbridge /usr/local/bin/fedbridge
USER 65532:65532
ENV FEDBRIDGE_CONFIG=/etc/fedbridge/fedbridge.toml
EXPOSE 8080 8081
ENTRYPOINT ["/usr/local/bin/fedbridge"]
CMD ["serve", "--listen", "0.0.0.0:8080", "--admin-listen", "0.0.0.0:8081", "--rotate"]
