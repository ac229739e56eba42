version: v2
modules:
  - path: proto
lint:
  use: [STANDARD, COMMENTS]
breaking:
  use: [FILE]
  # Releases up to 1.1.0 had no go_package. Go callers mapped each file then, which still wins.
  except: [FILE_SAME_GO_PACKAGE]
