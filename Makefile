PYTHON ?= python3
BIN := .venv/bin
# Each stamp stands for one lock, so a target installs only what it needs.
TOOLS := .venv/.ready-build
READY := .venv/.ready
TESTS := .venv/.ready-test
PEERS := .venv/.ready-bench
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode
# `make WHEELS=` lets a package that has no wheel be compiled.
WHEELS := --only-binary :all:
NO_WHEELS := { echo "Could not install. That needs a network, and a Python and system with wheels: \
see book/manual/install.md. For another Python, delete .venv and add PYTHON=python3.11 to the \
command. To compile what has no wheel, add WHEELS= to it." >&2; exit 1; }
LOCK := $(BIN)/uv pip compile --universal --generate-hashes --python-version 3.11 --quiet \
	--custom-compile-command "make lock"

CONDA = $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
NEWEST_PYTHON := 3.14
NEWEST := build/python$(NEWEST_PYTHON)
# What leans most on Python and on other libraries: pickling, workers, kernels and file formats.
NEWEST_PART := tests/risk/backtest/test_checkpoints.py tests/compendium/test_own_models.py \
	tests/risk/backtest/test_rolling.py tests/risk/forecasters/test_entrants.py \
	tests/compendium/test_runner.py::test_a_run_on_the_papers_data \
	tests/data/test_reader_formats.py tests/data/test_pins.py tests/test_released_surface.py

.PHONY: book read publish test bench verify pdf archive lock clean
.PHONY: check-book check-latex check-published check-own-data check-wheel
.PHONY: check-commands check-other-machine check-sweep check-newest check-newest-part

# paperlib itself knows which studies are out of date: it compares contents, not time stamps.
book: $(READY)
	$(BIN)/paperlib book $(BOOK)

read: $(READY)
	$(BIN)/paperlib book --published

publish: $(READY)
	$(BIN)/paperlib book --renew
	$(MAKE) check-published

test: $(TESTS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal

bench: $(PEERS)
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

verify: $(READY)
	$(BIN)/paperlib verify --strict $(ARGS)

pdf: $(READY)
	$(BIN)/paperlib book --pdf $(BOOK)

archive: $(READY)
	$(BIN)/paperlib book --archive $(BOOK)

check-book: book $(TESTS)
	$(BIN)/pytest -m built tests/built/test_book.py

check-latex: book $(TESTS)
	$(BIN)/pytest -m built tests/built/test_pdflatex.py

check-commands: book $(TESTS)
	$(BIN)/pytest -m built tests/built/test_commands.py

check-published: $(TESTS)
	$(BIN)/pytest -m built tests/built/test_published.py tests/built/test_conclusions.py

check-own-data: $(TESTS)
	$(BIN)/pytest -m built -n 2 --dist worksteal tests/built/test_own_data.py

check-wheel: $(TESTS)
	$(BIN)/pytest -m built tests/built/test_wheel.py

check-other-machine: $(TESTS)
	$(BIN)/pytest -m built tests/built/test_other_machine.py $(ARGS)

check-sweep: $(TESTS)
	$(BIN)/pytest -m built -s tests/built/test_sweep.py $(ARGS)

# The one install that ignores the locks: it shows what the next `make lock` would meet.
check-newest: $(TOOLS) $(NEWEST)/bin/python
	$(BIN)/uv pip install --quiet --python $(NEWEST)/bin/python --upgrade $(WHEELS) \
		-r pyproject.toml --extra test --extra cluster
	$(BIN)/uv pip install --quiet --python $(NEWEST)/bin/python --no-deps --editable .
	$(NEWEST)/bin/python -m pytest -n 2 --dist worksteal $(ARGS)

check-newest-part:
	$(MAKE) check-newest ARGS="$(NEWEST_PART) $(ARGS)"

# Each lock is held to those before it, since all go into one .venv.
lock: $(TOOLS)
	$(LOCK) pyproject.toml -o requirements.lock
	$(LOCK) pyproject.toml --extra test --extra cluster -c requirements.lock -o locks/test.lock
	$(LOCK) pyproject.toml --extra bench -c locks/test.lock -o locks/bench.lock
	$(LOCK) --group build -c locks/test.lock -c locks/bench.lock -o locks/build.lock

clean:
	rm -rf build

$(TOOLS): locks/build.lock
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet $(WHEELS) -r $< || $(NO_WHEELS)
	touch $@

$(READY): requirements.lock pyproject.toml paperlib/__init__.py CITATION.cff $(TOOLS)
	@echo "Installing $<"
	@$(INSTALL) $(WHEELS) --require-hashes -r $< || $(NO_WHEELS)
	$(INSTALL) --no-deps --no-build-isolation --reinstall-package paperlib --editable .
	touch $@

$(TESTS): locks/test.lock $(READY)
	@echo "Installing $<"
	@$(INSTALL) $(WHEELS) --require-hashes -r $< || $(NO_WHEELS)
	touch $@

# scivol has few wheels, so this one may need a C compiler.
$(PEERS): locks/bench.lock $(READY)
	$(INSTALL) --require-hashes -r $<
	touch $@

$(NEWEST)/bin/python:
	@test -n "$(CONDA)" || { echo "This check takes Python $(NEWEST_PYTHON) from conda-forge. \
	Install micromamba, mamba or conda, or name one with CONDA=PATH." >&2; exit 1; }
	$(CONDA) create --yes --quiet --prefix "$(CURDIR)/$(NEWEST)" --override-channels \
		--channel conda-forge python=$(NEWEST_PYTHON)
