# `make demo` and `make test` need only Python 3.11 or later: each sets up .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
PYTEST_FLAGS ?= -n 2 --dist loadfile

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(BIN)/phralign run jobs/demo.yaml
	$(BIN)/phralign run jobs/gigaword.yaml
	@$(BIN)/python jobs/best_phrases.py out/demo/table/phrase-table.gz
	@echo "Model:         out/demo/model"
	@echo "Word links:    out/demo/town.links"
	@echo "Moses tables:  out/demo/table"
	@echo "Mined phrases: out/gigaword/phrases.jsonl"
	@echo "Open this page to see the links: out/demo/town.html"

test: lint
	$(BIN)/pytest $(PYTEST_FLAGS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict phralign actors

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python is older than 3.11. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-test: $(VENV)/.installed
	$(INSTALL) '.[test]'
	@touch $@
