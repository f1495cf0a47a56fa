packages:
  - packages/*

# Packages name each other by plain version, so that `npm pack` in any of them gives an installable tarball.
linkWorkspacePackages: true
saveWorkspaceProtocol: false

allowBuilds:
  "@parcel/watcher": false
  unrs-resolver: false
  cpu-features: false
  esbuild: false
  msgpackr-extract: false
  protobufjs: false
  ssh2: false

# scripts/run.js decides when to install.
verifyDepsBeforeRun: false

# npm cannot read a tree of links, so with them a plain `npm install` in the checkout would fail.
nodeLinker: hoisted
