PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000

# Some 20 seconds of tests that between them use every runtime dependency.
QUICK = tests/app/cli tests/app/clients tests/app/server/test_application.py tests/store/test_formats.py \
	tests/indexes/test_modifiers.py -k "not (java or catmandu or srupy)"

.PHONY: demo test test-minimum lint

demo: $(VENV)/.installed
	$(VENV)/bin/dansru demo --port $(PORT)

test: $(VENV)/.installed-test
	PYTHONDONTWRITEBYTECODE= $(VENV)/bin/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

test-minimum: $(VENV)/minimum/.installed
	PYTHONDONTWRITEBYTECODE= $(VENV)/minimum/bin/pytest -q $(QUICK)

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
	$(if $(WITHOUT_DEPENDENCIES),$(VENV)/bin/pip install -q --no-deps $(WITHOUT_DEPENDENCIES))
	touch $@

# It asks for an older lxml than ours, and works with ours.
$(VENV)/.installed-test: WITHOUT_DEPENDENCIES = srupy==0.1.1

# Each runtime dependency at the lowest version that pyproject.toml allows.
$(VENV)/minimum/.installed: pyproject.toml .ci/minimum_versions.py
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) .ci/minimum_versions.py > $(@D)/versions.txt
	$(@D)/bin/pip install -q --no-compile -r $(@D)/versions.txt -e '.[test]'
	touch $@
