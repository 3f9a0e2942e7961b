# Sourced by test-on: a Python for Windows, which runs under Wine.

WINDOWS=$CACHE/windows
WINDOWS_PYTHON=3.10
WINDOWS_REQUIREMENTS=$ROOT/scripts/requirements-scipy-1.13.txt

# The list of requirements is copied last, so an installation that was interrupted is never used.
need_windows_python() {
    cmp -s "$WINDOWS_REQUIREMENTS" "$WINDOWS/installed-requirements.txt" && return
    if ! command -v micromamba >/dev/null; then
        echo "micromamba is needed to fetch Python for Windows from conda-forge, and it is not on PATH." >&2
        echo "It is one file. Follow 'Micromamba Installation' in the Mamba project's manual, and run this again." >&2
        exit 1
    fi
    echo "Installing Python $WINDOWS_PYTHON for Windows, with ${WINDOWS_REQUIREMENTS#"$ROOT/"}, into $WINDOWS."
    rm -rf --one-file-system "$WINDOWS"
    CONDA_PKGS_DIRS=$WINDOWS/downloads micromamba create --yes --quiet --root-prefix "$WINDOWS/mamba" \
        --prefix "$WINDOWS/python" --platform win-64 --override-channels --channel conda-forge "python=$WINDOWS_PYTHON"
    # micromamba lays out some packages as on Linux. Wine would take their `lib` for Python's own `Lib`.
    rm -rf "$WINDOWS/python/lib" "$WINDOWS/downloads"
    "$SYSTEM_PYTHON" -m venv "$WINDOWS/pip"
    # pip chooses dependencies for the system that it runs on. The last three are what pytest needs on the other.
    "$WINDOWS/pip/bin/python" -m pip install --quiet --no-compile --platform win_amd64 --only-binary :all: \
        --python-version "$WINDOWS_PYTHON" --target "$WINDOWS/python/Lib/site-packages" \
        --requirement "$WINDOWS_REQUIREMENTS" colorama exceptiongroup tomli
    cp "$WINDOWS_REQUIREMENTS" "$WINDOWS/installed-requirements.txt"
}

# windows_python ARGUMENTS...
windows_python() {
    # Wine must not offer to download .NET or a browser, and its own C runtime lacks functions that numpy calls.
    # Python for Windows cannot start on every kind of Unix file, so its input and output are pipes.
    : | env --unset PYTHONPATH --unset DISPLAY WINEPREFIX="$WINDOWS/wine" WINEDEBUG=-all \
        WINEDLLOVERRIDES='mscoree=;mshtml=;winemenubuilder.exe=;ucrtbase=n,b' WINEPATH="Z:$WINDOWS/python/Library/bin" \
        wine "$WINDOWS/python/python.exe" "$@" 2>&1 | cat
}
