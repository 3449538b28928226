# Regenerate the five papers into out/, check them against the references, and judge the claims
reproduce-all:
    cargo run --release -- run --all

# Run all tests
test:
    cargo test --release

# Build the Python wheel into dist/
wheel:
    pip wheel --no-deps --wheel-dir dist .

# List the licences of the dependencies, after a change of Cargo.lock
notices:
    python3 .ci/notices.py > THIRD-PARTY-NOTICES.txt

# Store today's results as the references
bless:
    cargo run --release -- bless --all

# Run the benchmarks
bench:
    cargo bench --bench '*'

# Run beside the other solvers (docs/performance.md says what they need)
bench-peers:
    cargo run --release --manifest-path benches/peers/Cargo.toml

# Time the installed Python package beside NumPy and R's deSolve
bench-python:
    python3 benches/peers/python_calls.py

# Run everything that CI runs
ci:
    .ci/run
