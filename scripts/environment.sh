# Sourced by the scripts that set up their own virtual environment. They set `root`, the checkout, first.

# use_environment FOLDER EXTRA...
# Puts an environment with today's sources and these extras first on PATH. `meson_args` may hold build options.
use_environment() {
    local venv=$root/$1 sources extra
    shift
    [ -x "$venv/bin/pip" ] || create_environment "$venv"
    export PATH=$venv/bin:$PATH
    sources=$(checksum_of_sources)
    for extra; do
        if ! grep -qsx "$sources $extra" "$venv/installed"; then
            rm -f "$venv/installed"
            install_qte "$venv/build" "$(IFS=,; echo "$*")"
            printf "$sources %s\n" "$@" >"$venv/installed"
        fi
    done
}

create_environment() {
    local python
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$python" -m venv --clear "$1"
            return
        fi
    done
    echo "qte needs Python 3.11 or newer. Install it, or name it in the variable PYTHON." >&2
    return 1
}

checksum_of_sources() (
    cd "$root"
    find qte meson.build meson.options pyproject.toml -name __pycache__ -prune -o -type f -exec cksum {} + |
        sort | cksum
)

# The build tools live in the environment, so that a later build compiles only what has changed.
install_qte() {
    echo "Installing qte[$2]; the first build takes a few minutes." >&2
    python -P -c 'import sys, tomllib
print("ninja", *tomllib.load(sys.stdin.buffer)["build-system"]["requires"], sep="\n")' <"$root/pyproject.toml" |
        python -P -m pip install --quiet --requirement /dev/stdin
    python -P -m pip install --quiet --no-build-isolation --config-settings build-dir="$1" \
        $(for option in ${meson_args:-}; do echo --config-settings "setup-args=$option"; done) "$root[$2]"
}
