PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python -m
READY = $(VENV)/.installed

.PHONY: book test test-install lab slides pdf lint refresh bench

book: $(READY)
	$(RUN) ecochapters build

test: $(READY)
	$(RUN) pytest

# Downloads packages, so it is not part of `test`.
test-install: $(READY)
	$(RUN) pytest tests/empty_environment.py

lab: $(READY)
	$(RUN) jupyterlab book

slides: $(READY)
	$(RUN) ecochapters slides

pdf: $(READY)
	$(RUN) ecochapters pdf

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

# Stores new outputs in every notebook, or in one: make refresh NOTEBOOKS=book/sinha.ipynb
NOTEBOOKS ?= $(wildcard book/*.ipynb)
refresh: $(READY)
	$(RUN) ecochapters refresh $(NOTEBOOKS)

bench: $(READY)
	$(RUN) pip install --quiet --prefer-binary -e ".[bench]"
	$(VENV)/bin/python benchmarks/run.py

$(READY): requirements.txt pyproject.toml
	@test -x $(VENV)/bin/pip || { \
	  $(PYTHON) -I ecochapters/_book/supported.py && $(PYTHON) -m venv $(VENV); }
	$(RUN) pip install --quiet --disable-pip-version-check -r requirements.txt
	$(RUN) ecochapters._solvers
	touch $@
