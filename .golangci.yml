version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - unconvert
    - usestdlibvars
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
