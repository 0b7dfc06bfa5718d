# The quick checks, with the tools of the extra `lint`. See CONTRIBUTING.md.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, cython-lint, clang-format and import-linter
        entry: scripts/lint
        language: system
        pass_filenames: false
