version: "2"
run:
  build-tags: [cluster]
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - unconvert
    - usestdlibvars
  settings:
    # cmd, pipeline, then queries, sources and sinks, then engine, checkpoints, state.
    depguard:
      rules:
        below-pipeline:
          files: ["${base-path}/queries/**", "${base-path}/sources/**", "${base-path}/sinks/**", "${base-path}/engine/**", "${base-path}/checkpoints/**", "${base-path}/state/**", "!$test"]
          deny:
            - {pkg: streamd/pipeline, desc: imports run one way}
        queries:
          files: ["${base-path}/queries/**", "!$test"]
          deny:
            - {pkg: streamd/sources, desc: imports run one way}
            - {pkg: streamd/sinks, desc: imports run one way}
        sources:
          files: ["${base-path}/sources/**", "!$test"]
          deny:
            - {pkg: streamd/queries, desc: imports run one way}
            - {pkg: streamd/sinks, desc: imports run one way}
        sinks:
          files: ["${base-path}/sinks/**", "!$test"]
          deny:
            - {pkg: streamd/queries, desc: imports run one way}
            - {pkg: streamd/sources, desc: imports run one way}
        engine:
          files: ["${base-path}/engine/**", "${base-path}/checkpoints/**", "${base-path}/state/**", "!$test"]
          deny:
            - {pkg: streamd/queries, desc: imports run one way}
            - {pkg: streamd/sources, desc: imports run one way}
            - {pkg: streamd/sinks, desc: imports run one way}
        checkpoints:
          files: ["${base-path}/checkpoints/**", "${base-path}/state/**", "!$test"]
          deny:
            - {pkg: streamd/engine, desc: imports run one way}
        state:
          files: ["${base-path}/state/**", "!$test"]
          deny:
            - {pkg: streamd/checkpoints, desc: imports run one way}
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
