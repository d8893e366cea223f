# Every target sets up .venv first. Choose the interpreter with `make PYTHON=python3.11 ...`.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/.ready
NOTEBOOKS ?= $(wildcard book/*.ipynb)
export PATH := $(BIN):$(PATH)

.PHONY: book test lab refresh benchmark clean

book: $(READY)
	"$(BIN)/jupyter-book" build . -W -n --keep-going --all

test: $(READY)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/pytest" --nbval --nbval-current-env --nbval-cell-timeout=600 tests softgrand $(NOTEBOOKS)

lab: $(READY)
	"$(BIN)/jupyter-lab" book/index.ipynb

refresh: $(READY)
	"$(BIN)/python" book/_ext/refresh.py $(NOTEBOOKS)

benchmark: $(READY)
	"$(BIN)/python" -m benchmarks

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet -r requirements.txt
	touch $@
