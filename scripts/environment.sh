# Sourced by the scripts beside it: makes .venv, and installs the project in it with the extras in $extras.
root=$(cd "$(dirname "$0")/.." && pwd)
bin=$root/.venv/bin
if [ ! -x "$bin/pip" ]; then
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python} ""; do
        [ -n "$python" ] || { echo "clearledger needs Python 3.11 or later; PYTHON can name it" >&2; exit 1; }
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    "$python" -m venv "$root/.venv"
fi
installed=$root/.venv/installed-$extras.toml
if ! cmp -s "$root/pyproject.toml" "$installed"; then
    echo "Installing into .venv ..." >&2
    "$bin/pip" install --quiet --disable-pip-version-check --editable "$root${extras:+[$extras]}"
    "$bin/python" -m compileall -q "$root/ledger" "$root/projections"
    cp "$root/pyproject.toml" "$installed"
fi
