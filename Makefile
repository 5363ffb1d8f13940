PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(VENV)/bin/dansru demo --port $(PORT)

test: $(VENV)/.installed-test
	PYTHONDONTWRITEBYTECODE= $(VENV)/bin/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.installed-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/hadolint Dockerfile
	$(VENV)/bin/yamllint --strict -d "{extends: default, rules: {document-start: disable, line-length: {max: 110}}}" docker-compose.yml

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install -q -e .
	touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(VENV)/bin/pip install -q -e '.[$*]'
	touch $@
