PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint check setup

demo: setup
	$(BIN)/asm assemble -1 data/demo/reads_1.fastq.gz -2 data/demo/reads_2.fastq.gz -o assembly
	$(BIN)/asm sql -o assembly "SELECT kind, unit_length, copies, copies_low, copies_high, probability, evidence \
	FROM repeat WHERE run_id = (SELECT max(run_id) FROM run)"

test: $(VENV)/dev.done
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check:
	.ci/run

setup: $(VENV)/setup.done

$(VENV)/setup.done: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "asm needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q assembler migrations
	touch $@

$(VENV)/dev.done: $(VENV)/setup.done
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip install --quiet --editable '.[evaluate]' \
		|| echo "mappy needs a C compiler and zlib's headers; the tests of asm evaluate will be skipped"
	touch $@
