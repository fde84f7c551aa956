FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags '-s -w' -o /image/streamd ./cmd/streamd \
 && install -d -m 1777 /image/tmp /image/work \
 && install -D /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt

FROM scratch
COPY --from=build /image /
USER 65532:65532
WORKDIR /work
EXPOSE 9477
ENTRYPOINT ["/streamd"]
CMD ["run", "pipeline.yaml", "--listen", "0.0.0.0:9477"]
